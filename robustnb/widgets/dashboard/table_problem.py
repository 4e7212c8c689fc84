"""A problem from runs alone: inputs fitted to their columns, and their metamodel as the model."""

import re
from collections.abc import Iterable
from dataclasses import dataclass, field

import xarray as xr

from robustnb._text import counted, listing, quoted, with_units
from robustnb.errors import InputError, collect_warnings
from robustnb.metamodels.metamodel import cop_text
from robustnb.models.condition import Condition
from robustnb.probability.distribution import Distribution
from robustnb.robustness.exceedance import exceedance
from robustnb.samples.fitted_inputs import fit_inputs
from robustnb.samples.sample_set import SAMPLE, quantities
from robustnb.samples.targets import inputs_of, stored_correlation, target_distributions
from robustnb.sensitivity.mop.result import MOP
from robustnb.widgets.dashboard.problem import Problem

# Below this, more of a response's variance is left out than is predicted.
_LEAST_COP = 0.5
_CLOSE_COP = 0.999  # what it leaves out is 3 % of the response's std
# Testing the fits takes seconds beyond so many columns, or values in all.
_MOST_COLUMNS_TESTED, _MOST_VALUES_TESTED = 30, 50_000
_ARGUMENT = re.compile(r"\b(families|fixed|correlation|discrete|censored|resamples)=")
_DIGITS = 4  # of a fitted correlation, which is known to two at best


@dataclass(frozen=True)
class StudyInputs:
    """``fitted`` has the doubts about each fitted input, and ``notes`` those about them all."""

    distributions: dict[str, Distribution]
    correlation: dict[tuple[str, str], float]
    fitted: dict[str, list[str]] = field(default_factory=dict)
    notes: tuple[str, ...] = ()


def unknown_inputs(runs: xr.Dataset) -> list[str]:
    """The inputs that do not say which distribution they were drawn from."""
    known = target_distributions(runs)
    return [n for n, each in quantities(runs, "input").items() if each.is_scalar and n not in known]


def study_inputs(runs: xr.Dataset) -> StudyInputs:
    """The distributions that the runs were drawn from, and a fit where they do not say."""
    known = dict(inputs_of(runs) or target_distributions(runs))
    pairs = {pair: r for pair, r in stored_correlation(runs).items() if known.keys() >= set(pair)}
    if not (unknown := unknown_inputs(runs)):
        return StudyInputs(known, pairs)
    is_tested = len(unknown) <= min(_MOST_COLUMNS_TESTED, _MOST_VALUES_TESTED / runs.sizes[SAMPLE])
    with collect_warnings():
        fits = fit_inputs(runs, variables=unknown, resamples=199 if is_tested else 0)
    doubts = {n: [t for t in fits.warnings if t.startswith(f"'{n}': ")] for n in unknown}
    notes = [t for t in fits.warnings if not any(t in each for each in doubts.values())]
    if not is_tested:
        notes.append("The fits were not tested. Look at those that matter under Distributions.")
    if known:
        notes.append(f"{quoted(unknown)} count as independent of the other inputs.")
    found = known | dict(fits)
    return StudyInputs(
        {name: found[name] for name in quantities(runs, "input") if name in found},
        pairs | {pair: round(float(r), _DIGITS) for pair, r in fits._pairs.items()},
        {name: list(map(_without_python, texts)) for name, texts in doubts.items()},
        tuple(map(_without_python, notes)),
    )


def _without_python(doubt: str) -> str:
    """Advice on the arguments of a function is of no use in a page.

    >>> _without_python("It is discrete. Name a family in families=. Or not.")
    'It is discrete. Or not.'
    """
    sentences = re.split(r"(?<=\.) (?=[A-Z])", doubt)
    return " ".join([sentences[0], *(each for each in sentences[1:] if not _ARGUMENT.search(each))])


def input_caveats(problem: Problem) -> list[str]:
    if not problem.fitted:
        return []
    return [
        f"The scatter of {quoted(problem.fitted)} is fitted to the runs, and the error of that "
        "fit is in no interval. If the runs are a designed experiment, this is the range that was "
        "tried and not real scatter: edit the problem, and type the real one."
    ]


def metamodel_caveats(metamodel: MOP, used: Iterable[str]) -> list[str]:
    """What to know before trusting it for the responses ``used``. A poor one is refused."""
    names = [name for name in metamodel.responses if name in used]
    qualities, left_out = [], []
    for name in names:
        cop = float(metamodel.cop.sel(response=name))
        quality = cop_text(cop, metamodel.cop_interval.sel(response=name).values)
        if not cop >= _LEAST_COP:
            raise InputError(
                f"The runs do not predict '{name}': its metamodel has a CoP of {quality}, so any "
                "probability from it would be made up. Add runs or the inputs that are missing, "
                "or count the runs beyond the limit under Overview."
            )
        qualities.append(f"{quality} for '{name}'")
        if cop < _CLOSE_COP:
            std = metamodel._training.y(name).std() * (1 - cop) ** 0.5
            left_out.append(f"{with_units(std, metamodel.units[name], 2)} in '{name}'")
    if not names:
        return []
    caveat = (
        f"This is computed on the metamodel of {counted(metamodel.runs.sizes[SAMPLE], 'run')}, "
        f"with a CoP of {listing(qualities)}. Its error is in no interval."
    )
    if left_out:
        caveat += (
            f" It leaves out a scatter (std) of {listing(left_out)}, which as a rule makes a small "
            "probability too small."
        )
    return [f"{caveat} Confirm the result with true runs."]


def counted_in_runs(runs: xr.Dataset, failure: str) -> list[str]:
    """What plain counting says, as a check that needs neither a fit nor a metamodel."""
    if not set(Condition(failure).names) <= set(quantities(runs)):
        return []
    with collect_warnings():
        return [f"For comparison, counted in the runs: {exceedance(runs, failure).message}"]
