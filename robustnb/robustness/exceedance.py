"""How often the runs break a limit, with an exact confidence interval."""

from dataclasses import dataclass

import numpy as np
import xarray as xr

from robustnb._text import counted, html_table, percent
from robustnb.errors import InputError, warn
from robustnb.models.condition import Condition, typed_condition
from robustnb.robustness.intervals import binomial_interval
from robustnb.robustness.standardize import check_confidence
from robustnb.samples.run_table import run_table
from robustnb.samples.sample_set import SAMPLE, quantities


@dataclass(frozen=True, repr=False)
class Exceedance:
    """``count`` of ``total`` judged runs meet ``condition``; ``runs`` holds their numbers.

    ``interval`` is two-sided and ``upper_bound`` one-sided, both at ``confidence``. The ``failed``
    runs, and the ``undecided`` ones that lack a value, are not in ``total``;
    ``worst_case`` is the probability if they all meet the condition.
    """

    condition: str
    count: int
    total: int
    probability: float
    interval: tuple[float, float]
    upper_bound: float
    confidence: float
    failed: int
    undecided: int
    worst_case: float
    runs: tuple[int, ...]
    message: str
    warnings: tuple[str, ...]

    def __repr__(self) -> str:
        return self.message

    def _repr_html_(self) -> str:
        return html_table((), [[self.message]], notes=self.warnings)


def exceedance(runs: xr.Dataset, condition: str, *, confidence: float = 0.95) -> Exceedance:
    """Estimate the probability of ``condition``, which says what goes wrong, by counting runs.

    The interval is Clopper and Pearson's exact one for independent runs. A condition on a curve
    holds in a run if it holds at any point. Failed runs are not counted as safe: they are left
    out, and ``worst_case`` gives the probability if they all broke the limit.

    >>> import robustnb as rn, xarray as xr
    >>> runs = xr.Dataset({"stress": ("sample", range(100))})
    >>> rn.exceedance(runs, "stress >= 95")
    stress >= 95 in 5 of 100 runs: a probability of 5 % (95 % interval 1.6 % to 11 %).
    """
    check_confidence(confidence)
    available = quantities(runs)
    parsed = Condition(typed_condition(condition, available))
    names = parsed.check_names(available)
    table = run_table(runs, variables=names, purpose="The probability of a condition")

    used = [available[name].variable for name in names]
    sizes = {SAMPLE: len(table.usable)} | {d: n for each in used for d, n in each.sizes.items()}
    values = {
        name: np.asarray(variable.set_dims(sizes).values, dtype=float)[table.usable]
        for name, variable in zip(names, used, strict=True)
    }
    by_run = (len(table.runs), -1)
    holds = np.reshape(parsed.holds(values), by_run).any(axis=1)
    unknown = ~holds & np.isnan(np.reshape(parsed.margin(values), by_run)).any(axis=1)
    count, undecided = int(holds.sum()), int(unknown.sum())
    total = len(table.runs) - undecided
    if total == 0:
        raise InputError(
            f"No run has the values that the condition {parsed.text} needs. Fill in the "
            "missing inputs, or write the condition without them."
        )

    low, high = binomial_interval(count, total, confidence).tolist()
    upper_bound = float(binomial_interval(count, total, 2 * confidence - 1)[1])
    unjudged = table.failed + undecided
    worst_case = (count + unjudged) / (total + unjudged)
    level = percent(confidence, 4)
    if count:
        message = (
            f"{parsed.text} in {count:,} of {counted(total, 'run')}: a probability of "
            f"{percent(count / total)} ({level} interval {percent(low)} to {percent(high)})."
        )
    else:
        message = (
            f"{parsed.text} in none of {counted(total, 'run')}: the probability is below "
            f"{percent(upper_bound)} with {level} confidence."
        )
    notes = table.notes
    if undecided:
        notes.append(f"Left out for a missing input: {counted(undecided, 'run')}.")
    if unjudged:
        message += (
            f" If the {counted(unjudged, 'run')} without a result broke the limit, it would be "
            f"{percent(worst_case)}."
        )
    warn(*notes)
    return Exceedance(
        condition=parsed.text,
        count=count,
        total=total,
        probability=count / total,
        interval=(low, high),
        upper_bound=upper_bound,
        confidence=confidence,
        failed=table.failed,
        undecided=undecided,
        worst_case=worst_case,
        runs=tuple(table.runs[holds].tolist()),
        message=message,
        warnings=tuple(notes),
    )
