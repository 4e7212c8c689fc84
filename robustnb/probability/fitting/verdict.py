"""What a ranking of fits means, in plain words."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from robustnb._text import counted, number, percent, quoted, with_units
from robustnb.probability.arguments import Floats
from robustnb.probability.distribution import Distribution
from robustnb.probability.fitting.candidate import Candidate
from robustnb.probability.fitting.estimation import Outcome
from robustnb.probability.fitting.observations import Observations, has_few_levels

_LEVEL = 0.05
# With known parameters, 1 % of samples exceed this Anderson-Darling statistic. With estimated
# ones far fewer do, so a larger one rejects without any resampling.
_SURELY_REJECTED = 3.88
# A criterion this much worse leaves a family a seventh of the support that the best has.
_CLOSE = 4.0
_TAIL = 1e-3
# Tail quantiles this many standard deviations apart change the probability by a factor of two.
_MATERIAL = 0.25
_FEW_VALUES = 10
_CRITERIA = {"aic": "AIC", "aicc": "AICc", "bic": "BIC"}


class Verdict(NamedTuple):
    """``doubts`` are those sentences of the message that deserve a warning."""

    message: str
    doubts: list[str]


def verdict(
    ranked: list[Candidate],
    columns: Mapping[str, Floats],
    criterion: str,
    data: Observations,
    rounded: bool,
) -> Verdict:
    """Judge candidates that are ranked best first, with the table's columns in that order."""
    fitted = {c.name: c.distribution for c in ranked if c.distribution is not None}
    best, p_values = ranked[0].name, columns["ad_p"]
    rejected = p_values <= _LEVEL
    if not (data.is_censored or rounded):
        rejected |= np.isnan(p_values) & (columns["ad"] > _SURELY_REJECTED)
    accepted = [name for name, out in zip(fitted, rejected, strict=False) if not out]
    test = "the Anderson-Darling test"
    p_text = "" if np.isnan(p_values[0]) else f" (p = {number(p_values[0], 2)})"

    opening = f"'{best}' was fitted to {counted(len(data), 'value')}"
    if len(fitted) > 1:
        opening = (
            f"Of {len(fitted)} families, '{best}' fits the {len(data):,} values best by "
            + _CRITERIA[criterion]
        )
    doubts = []
    if not rejected[0]:
        opening += f", and {test} does not reject it{p_text}" if p_text else ", without a test"
    elif accepted:
        doubts.append(
            f"'{best}' ranks first, but {test} rejects it{p_text}. "
            f"It does not reject {quoted(accepted, 3)}."
        )
    else:
        finding = f"No family fits: {test} rejects all {len(fitted)}, even '{best}'"
        doubts.append(
            (finding if len(fitted) > 1 else f"'{best}' does not fit: {test} rejects it")
            + f"{p_text}. Do not trust its tails. Look for outliers or a mixture of populations."
        )
    doubts += _scarcity(data, fitted[best])
    if ranked[0].note:
        doubts.append(f"'{best}': {ranked[0].note}")

    # A family at its limit is another family under a second name.
    rivals = {best: fitted[best]} | {
        c.name: fitted[c.name]
        for c, score in zip(ranked, columns[criterion], strict=True)
        if c.name in accepted
        and score <= columns[criterion][0] + _CLOSE
        and c.outcome != Outcome.AT_LIMIT
        and c.name != "empirical"
    }
    sentences = [f"{opening}.", *doubts]
    if len(rivals) > 1:
        comparison, matters = _tails(rivals, data.units)
        sentences.append(comparison)
        doubts += [comparison] * matters
    return Verdict(" ".join(sentences), doubts)


def _scarcity(data: Observations, best: Distribution) -> list[str]:
    if data.informative < _FEW_VALUES:
        kind = " that are not censored" if data.is_censored else ""
        return [
            f"With only {counted(data.informative, 'value')}{kind}, the tests see little and "
            "the tails are a guess. See quantile_intervals()."
        ]
    if has_few_levels(data) and not best.is_discrete:
        return [
            f"There are only {data.distinct} different values. If no others can occur, pass "
            "discrete=True; if they are coarsely rounded, give their intervals with upper=."
        ]
    return []


def _tails(rivals: Mapping[str, Distribution], units: str) -> tuple[str, bool]:
    """How far the rivals' tails lie apart, and whether that matters."""
    names = list(rivals)
    quantiles = np.array([d.ppf([_TAIL, 1 - _TAIL, 0.16, 0.84]) for d in rivals.values()]).T
    scatter = (quantiles[3, 0] - quantiles[2, 0]) / 2
    ranges = [
        " to ".join(
            f"{with_units(values[place], units, 3, resolution=scatter)} ('{names[place]}')"
            for place in (values.argmin(), values.argmax())
        )
        for values in quantiles[:2]
    ]
    matters = bool(np.ptp(quantiles[:2], axis=1).max() > _MATERIAL * scatter)
    text = (
        f"The data cannot tell {quoted(names, 8)} apart, "
        f"{'and they disagree' if matters else 'but they nearly agree'} in the tails: the "
        f"{percent(_TAIL)} quantile runs from {ranges[0]}, and the {percent(1 - _TAIL)} quantile "
        f"from {ranges[1]}."
    )
    return (
        text + " Choose on physical grounds, or repeat the analysis with each." * matters,
        matters,
    )
