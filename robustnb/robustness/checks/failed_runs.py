"""Failed runs: how many, why, and where in input space they lie."""

import re
from collections import Counter
from collections.abc import Iterator

import numpy as np

from robustnb._text import counted, percent
from robustnb.robustness.checks.evidence.input_space import InputSpace
from robustnb.robustness.checks.evidence.separation import separate
from robustnb.robustness.checks.place import place_words
from robustnb.robustness.checks.study import Study
from robustnb.robustness.finding import Finding
from robustnb.samples.sample_set import FAILED, PENDING, run_messages, run_numbers

# From this share on, what the failed runs would have given can overturn any statistic.
_MANY = 0.1
_LONGEST_CAUSE = 160
_NUMBER = re.compile(r"[-+]?\d+(\.\d*)?([eE][-+]?\d+)?")


def check(study: Study) -> Iterator[Finding]:
    """Failures that gather in one region bias every statistic; scattered ones only cost runs."""
    tried = study.status != PENDING
    failed = study.status[tried] == FAILED
    if not failed.any():
        return
    count, numbers = int(failed.sum()), run_numbers(study.all_runs)[tried][failed]
    message = (
        f"{count:,} of {counted(len(failed), 'run')} ({percent(failed.mean())}) failed: "
        f"{study.name_runs(numbers.tolist())}."
    )
    message += _cause(run_messages(study.all_runs)[tried][failed][np.argsort(numbers)].tolist())

    inputs = sorted((q for q in study.table.columns if q.role == "input"), key=lambda q: q.name)
    causes: tuple[str, ...] = ()
    if inputs and not failed.all():
        values = np.array([quantity.values[tried] for quantity in inputs])
        values[np.isinf(values)] = np.nan
        discrete = [study.is_discrete(study.table.position(q.name)) for q in inputs]
        space = InputSpace(values, np.array(discrete), failed.astype(float), len(failed))
        # A run that lacks an input has no place, and has usually failed for that very reason.
        placed = space.complete if space.complete.any() else np.ones(len(failed), dtype=bool)
        if separation := separate(space, failed, placed):
            causes = tuple(inputs[place].name for place in separation.inputs)
            message += (
                f" They lie where {place_words(separation, space, inputs)}. The statistics miss "
                "that region, which may be where the design fails."
            )
        elif count < 3:
            message += " Too few failed to show a pattern in the inputs."
        else:
            message += " They show no pattern in the inputs."
    if not failed.all():
        message += " A failed run is left out, and never counts as safe."
    yield Finding(
        kind="failed_runs",
        variables=causes,
        message=message,
        severity="high" if causes or failed.mean() >= _MANY else "medium",
        title=counted(count, "failed run"),
        view=causes[:2] or study.names[:1],
        runs=tuple(sorted(numbers.tolist())),
    )


def _cause(messages: list[str]) -> str:
    """Quote the commonest message, taking those that differ only in their numbers as one."""
    patterns = [_NUMBER.sub("#", message) for message in messages]
    counts = Counter(filter(None, patterns))
    if not counts:
        return ""
    pattern, count = counts.most_common(1)[0]
    text = " ".join(messages[patterns.index(pattern)].split()).rstrip(".")
    text = text if len(text) <= _LONGEST_CAUSE else text[:_LONGEST_CAUSE] + "…"
    if count == len(messages):
        return f' The cause{"" if len(set(messages)) == 1 else " is always like this"}: "{text}".'
    return f' The commonest cause, in {count:,} of them: "{text}".'
