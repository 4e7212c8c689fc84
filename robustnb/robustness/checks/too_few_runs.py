"""Too few runs, by the rules of thumb of robustness evaluation."""

from collections.abc import Iterator

from robustnb._text import counted
from robustnb.robustness.checks.study import Study
from robustnb.robustness.finding import Finding
from robustnb.samples.advice import recommended_runs


def check(study: Study) -> Iterator[Finding]:
    """Hold the runs against the least that any design needs, which is a Latin hypercube's need."""
    advice = recommended_runs(max(len(study.inputs), 1), len(study.responses))
    needed = advice.recommended if study.inputs else advice.statistics
    if study.count >= needed:
        return
    message = (
        f"With {counted(len(study.inputs), 'varying input')} and "
        f"{counted(len(study.responses), 'varying response')}, even a Latin hypercube needs "
        f"{needed:,} runs, and this study has {study.count:,}. "
    )
    if study.count < advice.statistics:
        message += "Means, scatter and correlations are all rough, and much can go unseen."
    else:
        message += "Means and scatter can be read, but weaker correlations may be chance."
    yield Finding(
        kind="too_few_runs",
        variables=(),
        message=f"{message} Make at least {needed - study.count:,} more.",
        severity="high" if 2 * study.count < needed else "medium",
        title="Too few runs",
        view=study.names[-1:],
    )
