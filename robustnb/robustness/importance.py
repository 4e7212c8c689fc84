"""Which inputs matter, and a smaller set of inputs that keeps only those."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
import xarray as xr

from robustnb._text import counted, listing, percent, quoted
from robustnb.errors import InputError, unknown_name, warn
from robustnb.probability.inputs import Inputs, as_inputs
from robustnb.robustness.coefficients import coefficient_interval, coefficient_matrix
from robustnb.robustness.ranking import check_threshold
from robustnb.robustness.standardize import Floats, standardize
from robustnb.samples.run_table import RunTable, run_table
from robustnb.samples.sample_set import quantities

# With fewer, a parabola leaves next to nothing to judge it by.
_FEWEST_RUNS = 5
# Responses are correlated this many at a time, so that long curves need little memory.
_BLOCK = 400
# Explaining less of a response's variance than this loses over a tenth of its std.
_ENOUGH_EXPLAINED = 0.8


class Strengths(NamedTuple):
    """The strongest coefficient of each input with any response; NaN if it did not vary."""

    names: list[str]
    value: Floats
    bounds: Floats

    def reaching(self, threshold: float) -> list[str]:
        """The names at or above the threshold, strongest first."""
        order = np.argsort(-self.value, kind="stable")
        return [self.names[place] for place in order if self.value[place] >= threshold]


def study_table(runs: xr.Dataset) -> RunTable:
    """The scalar inputs, and all responses with a column for each point of a curve."""
    inputs = [name for name, each in quantities(runs, "input").items() if each.is_scalar]
    responses = list(quantities(runs, "response"))
    if not inputs or not responses:
        raise InputError(
            "Finding the important inputs needs both inputs and responses. Run the model with "
            "rn.evaluate, or mark the columns of a table with rn.set_roles."
        )
    purpose = "Finding the important inputs"
    table = run_table(runs, variables=inputs + responses, fewest=_FEWEST_RUNS, purpose=purpose)
    if table.is_constant[len(inputs) :].all():
        raise InputError(f"{purpose} needs a response that scatters, and all are constant.")
    return table


def input_strengths(table: RunTable, confidence: float = 0.95) -> Strengths:
    """The largest of Pearson's, Spearman's and the quadratic coefficient over all responses.

    The quadratic one is the adjusted R, without the part that a parabola finds in any noise.
    """
    size = int(table.is_input.sum())
    strongest = np.full((size, 3), np.nan)
    for start in range(size, len(table.names), _BLOCK):
        values = np.hstack([table.values[:, :size], table.values[:, start : start + _BLOCK]])
        for method in ("pearson", "spearman", "quadratic"):
            found = coefficient_matrix(values, method)
            found.r[found.count < _FEWEST_RUNS] = np.nan
            low, high = coefficient_interval(found, method, confidence)[size:, :size].T
            r, count = found.r[size:, :size].T, found.count[size:, :size].T
            if method == "quadratic":
                r = np.sqrt(np.maximum(_adjusted(r * r, np.maximum(count, _FEWEST_RUNS), 2), 0))
            sizes = np.abs(r), np.maximum(np.maximum(low, -high), 0), np.maximum(high, -low)
            strongest = np.fmax(strongest, np.fmax.reduce(sizes, axis=2).T)
    return Strengths(list(table.names[:size]), strongest[:, 0], strongest[:, 1:])


def important_inputs(runs: xr.Dataset, *, threshold: float = 0.5) -> list[str]:
    """The inputs whose correlation with some response reaches ``threshold``, strongest first.

    The largest of Pearson's, Spearman's and the adjusted quadratic coefficient counts, so an input
    that acts only through its square is found. Every point of a curve counts as a response.

    >>> import robustnb as rn
    >>> inputs = rn.Inputs({name: rn.Normal(mean=0, std=1) for name in "abc"})
    >>> runs = rn.evaluate(rn.Formula({"y": "b**2 + 0.1 * a"}), rn.sample(inputs, 100, rng=1))
    >>> rn.important_inputs(runs)
    ['b']
    """
    check_threshold(threshold)
    table = study_table(runs)
    warn(*table.notes)
    return input_strengths(table).reaching(threshold)


def reduce_inputs(
    inputs: Inputs, runs: xr.Dataset, *, threshold: float = 0.5, keep: Iterable[str] = ()
) -> Inputs:
    """Fix the inputs that are not important in ``runs`` at their nominal values.

    The inputs of ``rn.important_inputs``, those named in ``keep`` and those that did not vary in
    the runs stay random. There is a warning if parabolas in them explain less than 80 % of a
    response's variance: many weak inputs, or an interaction, can add up to much.

    >>> import robustnb as rn
    >>> inputs = rn.Inputs({name: rn.Normal(mean=0, std=1) for name in "abc"})
    >>> runs = rn.evaluate(rn.Formula({"y": "b**2 + 0.1 * a"}), rn.sample(inputs, 100, rng=1))
    >>> list(rn.reduce_inputs(inputs, runs, keep=["c"]).random_names)
    ['b', 'c']
    """
    check_threshold(threshold)
    inputs = as_inputs(inputs)
    kept = {keep} if isinstance(keep, str) else set(keep)
    if strangers := sorted(kept - set(inputs.names), key=str):
        raise unknown_name(strangers[0], inputs.names, "input")
    table = study_table(runs)
    strengths = input_strengths(table)
    varied = set(np.array(strengths.names)[~np.isnan(strengths.value)].tolist())
    unjudged = [name for name in inputs.random_names if name not in varied]
    kept |= {*strengths.reaching(threshold), *unjudged}
    random = [name for name in inputs.random_names if name in kept]
    if not random:
        raise InputError(
            f"No input reaches the threshold {threshold:g}; the strongest has "
            f"{np.nanmax(strengths.value):.2f}. Lower the threshold, or name inputs in keep=."
        )

    notes = table.notes
    if unjudged:
        notes.append(f"Kept, because the runs did not vary them: {quoted(unjudged)}.")
    if len(random) < len(inputs.random_names):
        notes += _loss_notes(runs, table, [name for name in random if name in varied])
    warn(*notes)
    return inputs.subset(random)


def _adjusted(r_squared: Floats, count: Floats | int, terms: int) -> Floats:
    return 1 - (1 - r_squared) * (count - 1) / (count - 1 - terms)


def _loss_notes(runs: xr.Dataset, table: RunTable, kept: list[str]) -> list[str]:
    x = standardize(table.values[:, [table.position(name) for name in kept]]).z
    count = len(x)
    # Each term needs about two runs before the adjusted R^2 means much.
    terms = np.hstack([x, x * x - 1]) if count > 4 * len(kept) else x
    if count < terms.shape[1] + _FEWEST_RUNS:
        return [
            f"{counted(count, 'run')} are too few to tell how much of the scatter "
            f"{counted(len(kept), 'kept input')} explain."
        ]
    explained = {}
    for name, response in quantities(runs, "response").items():
        y, _, _, scale = standardize(response.values[table.usable].reshape(count, -1))
        if scale.any():
            y *= scale / scale.max()
            residual = y - terms @ np.linalg.lstsq(terms, y)[0]
            r_squared = 1 - (residual**2).sum() / (y**2).sum()
            explained[name] = max(float(_adjusted(r_squared, count, terms.shape[1])), 0)
    poor = [
        f"{percent(explained[name])} of '{name}'"
        for name in sorted(explained, key=explained.__getitem__)
        if explained[name] < _ENOUGH_EXPLAINED
    ]
    if not poor:
        return []
    return [
        f"The kept inputs explain too little of the variance: {listing(poor, 4)}. A study with "
        "them alone may show too little scatter. Lower the threshold, or name inputs in keep=."
    ]
