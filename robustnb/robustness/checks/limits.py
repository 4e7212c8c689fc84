"""Limits: how often each is exceeded, or how rare that must be if no run does."""

from collections.abc import Iterator

import numpy as np

from robustnb.errors import InputError
from robustnb.models.condition import Condition
from robustnb.robustness.checks.evidence.separation import separate
from robustnb.robustness.checks.place import place_words
from robustnb.robustness.checks.study import Study
from robustnb.robustness.exceedance import exceedance
from robustnb.robustness.finding import Finding
from robustnb.samples.sample_set import quantities


def check(study: Study) -> Iterator[Finding]:
    """One finding for each limit, the most often exceeded first. Outliers count like any run."""
    findings = [_judge(study, text) for text in study.limits]
    yield from sorted(findings, key=lambda finding: -len(finding.runs))


def _judge(study: Study, text: str) -> Finding:
    names = Condition(text).check_names(quantities(study.all_runs))
    if not set(names) <= set(quantities(study.runs)):
        raise InputError(
            f"The limit {text!r} cannot be judged, because no run has a result. "
            "Evaluate the runs first, or leave limits= out."
        )
    result = exceedance(study.runs, text)
    view = tuple(name for name in names if name in study.names)[:2] or study.names[:1]
    if not result.count:
        message = result.message + " A smaller probability takes a reliability analysis to show."
        return Finding("limit_held", names, message, "low", f"Limit held: {result.condition}", view)

    message, broken = result.message, np.isin(study.table.runs, result.runs)
    suspect = np.zeros(study.count, dtype=bool)
    for column, far in study.outliers.items():
        suspect |= far & broken & (study.names[column] in names)
    if suspect.any():
        message += f" That counts the outlying {study.name_runs(study.numbers(suspect), 3)}."
    is_about_inputs = any(study.names[column] in names for column in study.inputs)
    if not is_about_inputs and (separation := separate(study.space, broken, ~suspect)):
        inputs = [study.table.columns[column] for column in study.inputs]
        message += f" These runs lie where {place_words(separation, study.space, inputs)}."
    title = f"Limit exceeded: {result.condition}"
    return Finding("exceedance", names, message, "high", title, view, study.numbers(broken))
