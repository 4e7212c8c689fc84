"""The traits of the DesignPoint widget, and which values they take."""

from collections.abc import Mapping
from numbers import Integral
from typing import Any

import traitlets

from robustnb.errors import InputError, unknown_name
from robustnb.probability.arguments import real
from robustnb.probability.moved import with_moments
from robustnb.reliability.what_if import WhatIf
from robustnb.widgets.analysis_widget import AnalysisWidget, Choice
from robustnb.widgets.design_point.view_controls import PLANES, SPACES


class DesignPointState(AnalysisWidget):
    limit: Any = traitlets.TraitType(help="The condition's limit; None for the given one.")
    moments: Any = traitlets.TraitType({}, help="The moved inputs: {name: (mean, std)}.")
    pair: Any = traitlets.TraitType(help="The two inputs on the axes.")
    plane = Choice(PLANES, help="Two inputs, or alpha and the main curvature.")
    space = Choice(SPACES, help="The axes are standard normal or physical.")
    iteration = traitlets.Any(None, help="The search is drawn up to this step; None for all.")
    show_samples = traitlets.Bool(False, help="Draw the runs, projected into the plane.")
    probe: Any = traitlets.TraitType((0.0, 0.0), help="The probe's u in the plane.")

    _state = ("limit", "moments", "pair", "plane", "space", "iteration", "show_samples", "probe")
    _what_if: WhatIf
    _leading_pair: tuple[str, str]

    @traitlets.default("limit")
    def _given_limit(self) -> float | None:
        return self._what_if.limited[2] if self._what_if.limited else None

    @traitlets.default("pair")
    def _default_pair(self) -> tuple[str, str]:
        return self._leading_pair

    @traitlets.validate("limit")
    def _check_limit(self, proposal: Any) -> float | None:
        if proposal.value is None:
            return self._given_limit()
        if not self._what_if.limited:
            raise InputError(
                f"'{self._what_if.base.failure}' has no single limit to move. Write the condition "
                "as one response against a number, such as 'stress > 300'."
            )
        return real("limit", proposal.value)

    @traitlets.validate("moments")
    def _check_moments(self, proposal: Any) -> dict[str, tuple[float, float]]:
        given = proposal.value or {}
        if not isinstance(given, Mapping):
            raise InputError("moments must be a dict such as {'F': (mean, std)}.")
        moments = {
            self._known(name): _two_numbers(f"The moments of '{name}'", pair)
            for name, pair in given.items()
        }
        for name, pair in moments.items():
            with_moments(self._what_if.base.inputs[name], *pair)
        return moments

    @traitlets.validate("pair")
    def _check_pair(self, proposal: Any) -> tuple[str, str]:
        pair = proposal.value
        if pair is None or pair == self._leading_pair:
            return self._leading_pair
        if not (isinstance(pair, list | tuple) and len(pair) == 2 and pair[0] != pair[1]):
            raise InputError(f"pair must be the names of two different inputs, not {pair!r}.")
        return self._known(pair[0]), self._known(pair[1])

    @traitlets.validate("iteration")
    def _check_iteration(self, proposal: Any) -> int | None:
        step = proposal.value
        if step is not None and not (isinstance(step, Integral) and int(step) >= 0):
            raise InputError(f"iteration counts from 0, or is None for the last; not {step!r}.")
        return None if step is None else int(step)

    @traitlets.validate("probe")
    def _check_probe(self, proposal: Any) -> tuple[float, float]:
        return _two_numbers("probe", proposal.value)

    def _known(self, name: str) -> str:
        names = self._what_if.base.inputs.random_names
        if name not in names:
            raise unknown_name(name, names, "random input")
        return name


def _two_numbers(what: str, value: Any) -> tuple[float, float]:
    try:
        first, second = value
    except (TypeError, ValueError):
        raise InputError(f"{what} must be two numbers, not {value!r}.") from None
    return real(what, first), real(what, second)
