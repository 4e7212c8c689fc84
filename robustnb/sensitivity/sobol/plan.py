"""Which inputs ``rn.sobol`` varies, in which groups, and by which scheme."""

from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from robustnb._text import quoted
from robustnb.errors import InputError, unknown_name
from robustnb.probability.arguments import Floats
from robustnb.probability.inputs import Inputs
from robustnb.sensitivity.sobol.schemes import PickFreeze, Scheme, ShapleyPaths


@dataclass(frozen=True)
class Plan:
    """``members`` maps each label of the result to its inputs.

    ``varied`` and ``factors`` are the inputs and the labels that cost runs, in the scheme's order.
    They are sorted, so that no result depends on the order of the inputs.
    """

    inputs: Inputs
    members: dict[str, list[str]]
    varied: list[str]
    factors: list[str]
    scheme: Scheme

    def points(self, u: Floats) -> dict[str, Any]:
        """The inputs of all runs of these base points, one base point after another."""
        z = self.scheme.scores(u).reshape(-1, len(self.varied))
        columns = zip(self.varied, z.T, strict=True)
        return self.inputs.nominal | {n: self.inputs[n].from_standard(s) for n, s in columns}


def plan(inputs: Inputs, taken: Collection[str], groups: Any, pairs: bool) -> Plan:
    """``taken`` names the model's arguments. Other inputs matter only through a correlation."""
    if not isinstance(pairs, bool | np.bool_):
        raise InputError(f"pairs= must be True or False, not {pairs!r:.60}.")
    members = _members(inputs, groups)
    label_of = {name: label for label, names in members.items() for name in names}
    used = {name for name in inputs.random_names if name in taken}
    if not used:
        raise InputError(
            "None of the inputs that the model takes scatters, so there is no variance to share "
            "out. Give at least one of them a distribution."
        )
    links = _links_of(used, inputs._pairs)
    varied = sorted(used.union(*links))
    place_of = {name: place for place, name in enumerate(inputs.random_names)}
    places = [place_of[name] for name in varied]
    correlation = inputs._correlation_matrices()[1][np.ix_(places, places)]
    factors = list(dict.fromkeys(label_of[name] for name in varied))
    scheme: Scheme
    if cut := [pair for pair in links if label_of[pair[0]] != label_of[pair[1]]]:
        if groups or pairs:
            raise InputError(
                f"{quoted(cut[0])} are correlated, so they have no Sobol indices of their own. Put "
                "correlated inputs into one group, or leave out groups= and pairs= to get "
                "Shapley effects, which hold for correlated inputs."
            )
        scheme = ShapleyPaths(correlation)
    else:
        factor_of = [factors.index(label_of[name]) for name in varied]
        scheme = PickFreeze(correlation, factor_of, bool(pairs))
    return Plan(inputs, members, varied, factors, scheme)


def _links_of(names: set[str], pairs: Collection[tuple[str, str]]) -> list[tuple[str, str]]:
    """The correlated pairs that reach these inputs, directly or through others."""
    while True:
        links = [pair for pair in pairs if not names.isdisjoint(pair)]
        if (reached := names.union(*links)) == names:
            return links
        names = reached


def _members(inputs: Inputs, groups: Any) -> dict[str, list[str]]:
    """The groups, and each other input by itself, in the order of the inputs."""
    if groups is None:
        groups = {}
    if not isinstance(groups, Mapping) or not all(
        isinstance(label, str) and isinstance(names, Iterable) for label, names in groups.items()
    ):
        raise InputError("groups= must map names to inputs, as in {'section': ['b', 'h']}.")
    group_of: dict[str, str] = {}
    for label, given in groups.items():
        names = inputs._spelled_out([given] if isinstance(given, str) else given)
        if not names:
            raise InputError(f"The group '{label}' is empty. Name its inputs, or leave it out.")
        for name in names:
            if not isinstance(name, str) or name not in inputs:
                raise unknown_name(name, inputs, "input")
            if group_of.setdefault(name, label) != label:
                raise InputError(
                    f"'{name}' is in the groups '{group_of[name]}' and '{label}'. Choose one."
                )
    members: dict[str, list[str]] = {}
    for name in inputs:
        if name in groups and name not in group_of:
            raise InputError(f"The group '{name}' has the name of another input. Rename it.")
        members.setdefault(group_of.get(name, name), []).append(name)
    return members
