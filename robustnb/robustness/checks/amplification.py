"""Amplification: a response that scatters more, in per cent, than the inputs that drive it."""

import math
from collections.abc import Iterator

from robustnb._text import listing, number, percent
from robustnb.robustness.checks.evidence.trend import Trend
from robustnb.robustness.checks.study import Study
from robustnb.robustness.finding import Finding

# The gain from which scatter counts as amplified, and as strongly amplified.
_AMPLIFIED, _STRONGLY = 1.5, 4.0
# With less of the variance explained than this, the drivers are not known.
_LEAST_EXPLAINED = 0.25
# The main drivers are the fewest inputs that give this much of what is explained.
_MAIN_SHARE = 0.6
# A variable that changes sign has a CV only if its mean is this many standard deviations from 0.
_CLEAR_OF_ZERO = 2.0


def check(study: Study) -> Iterator[Finding]:
    """Compare CV(y) sqrt(share of the main drivers) with the root sum of their squared CVs.

    The ratio is 1 for a product or quotient of the drivers and n for y = x^n. An input that
    drives nothing does not enter, whatever its CV.
    """
    drivers = {
        column: found
        for column, trend in study.trends.items()
        if (found := _main_drivers(study, trend))
    }
    if not drivers:
        return
    columns = sorted({*drivers, *(x for found in drivers.values() for x in found)})
    result = study.describe(columns)
    cv, bounds, low, high = (
        dict(zip(columns, result[key].values.tolist(), strict=True))
        for key in ("cv", "cv_interval", "min", "max")
    )

    def is_meaningful(column: int) -> bool:
        one_sign = low[column] >= 0 or high[column] <= 0
        return cv[column] > 0 and (one_sign or cv[column] <= 1 / _CLEAR_OF_ZERO)

    def stated(column: int) -> str:
        return (
            f"{percent(cv[column])} ({percent(bounds[column][0])} to {percent(bounds[column][1])})"
        )

    findings = []
    for column, shares in drivers.items():
        if not all(map(is_meaningful, (column, *shares))):
            continue
        passed_on = math.hypot(*(cv[x] for x in shares))
        gain = cv[column] * math.sqrt(sum(shares.values())) / passed_on
        if gain < _AMPLIFIED or not gain * bounds[column][0] / cv[column] > 1:
            continue
        name, causes = study.names[column], tuple(study.names[x] for x in shares)
        theirs = listing((f"'{study.names[x]}' with {stated(x)}" for x in shares), 3)
        message = (
            f"'{name}' scatters with a CV of {stated(column).replace('(', '(95 % interval ')}, "
            f"driven mainly by {theirs}. The design amplifies "
            f"{'that' if len(causes) == 1 else 'their'} scatter about {number(gain, 2)} times."
        )
        finding = Finding(
            kind="amplification",
            variables=(name, *causes),
            message=message + study.aside(),
            severity="high" if gain >= _STRONGLY else "medium",
            title=f"Scatter amplified in {name}",
            view=(causes[0], name),
        )
        findings.append((-round(gain, 6), finding))
    yield from (finding for _, finding in sorted(findings, key=lambda pair: pair[0]))


def _main_drivers(study: Study, trend: Trend) -> dict[int, float]:
    explained = sum(trend.shares.values())
    drivers: dict[int, float] = {}
    for place, share in trend.shares.items():
        if explained >= _LEAST_EXPLAINED and sum(drivers.values()) < _MAIN_SHARE * explained:
            drivers[study.inputs[place]] = share
    return drivers
