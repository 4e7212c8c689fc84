"""Mean shift: on average the design does not behave as its nominal run does."""

from collections.abc import Iterator

from robustnb._text import number, percent
from robustnb.robustness.checks.nominal import nominal_responses
from robustnb.robustness.checks.study import Study
from robustnb.robustness.finding import Finding

# In standard deviations. Every curved model shifts a little, and many runs would show that.
_NOTABLE, _LARGE = 0.2, 1.0
_FEWEST_RUNS = 3
# The responses share a 5 % chance of a false alarm.
_FALSE_ALARM = 0.05


def check(study: Study) -> Iterator[Finding]:
    """Report a mean whose interval leaves out the nominal value, the largest shift first."""
    nominal = nominal_responses(study)
    columns = [column for column in study.responses if study.names[column] in nominal]
    if not columns or study.sound.sum() < _FEWEST_RUNS:
        return
    result = study.describe(columns)
    strict = study.describe(columns, 1 - _FALSE_ALARM / len(columns))["mean_interval"].values
    rows = zip(*(result[key].values for key in ("mean", "std", "mean_interval")), strict=True)
    findings = []
    for column, (mean, std, bounds), (low, high) in zip(columns, rows, strict, strict=True):
        name = study.names[column]
        value = nominal[name]
        if low <= value <= high or not abs(mean - value) >= _NOTABLE * std > 0:
            continue
        shift = abs(mean - value) / std
        relative = f" ({percent(abs(mean / value - 1))})" if abs(value) > std else ""
        mean_text, low_text, high_text, nominal_text = (
            study.amount(column, each, resolution=abs(mean - value))
            for each in (mean, *bounds, value)
        )
        message = (
            f"The mean of '{name}' is {mean_text} (95 % interval {low_text} to {high_text}), but "
            f"the nominal run gives {nominal_text}. The mean lies {number(shift, 2)} standard "
            f"deviations{relative} {'higher' if mean > value else 'lower'}, so the nominal run "
            "does not stand for the typical one."
        )
        finding = Finding(
            kind="mean_shift",
            variables=(name,),
            message=message + study.aside(),
            severity="high" if shift >= _LARGE else "medium",
            title=f"Mean of {name} shifted",
            view=(name,),
        )
        findings.append((-round(shift, 6), finding))
    yield from (finding for _, finding in sorted(findings, key=lambda pair: pair[0]))
