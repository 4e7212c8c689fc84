"""What the assessment could not look at: pending runs, missing values, curves."""

from collections.abc import Iterator

import numpy as np

from robustnb._text import counted, quoted
from robustnb.robustness.checks.study import Study
from robustnb.robustness.finding import Finding
from robustnb.samples.sample_set import PENDING, run_numbers


def check(study: Study) -> Iterator[Finding]:
    """Silence on these must not be taken for a clean bill."""
    table, anything = study.table, study.names[-1:]
    if table.pending:
        numbers = tuple(sorted(run_numbers(study.all_runs)[study.status == PENDING].tolist()))
        message = (
            f"{table.pending:,} of {counted(len(study.status), 'run')} "
            f"{'has' if table.pending == 1 else 'have'} no result yet. Finish the study with "
            "rn.evaluate: a part of a design may not stand for the whole."
        )
        yield Finding("left_out", (), message, "medium", "Pending runs", anything, numbers)
    elif not study.has_results and (study.status == PENDING).any():
        message = (
            "No run has a response, so only the inputs were checked. Evaluate the runs, or mark "
            "the responses of a table with rn.set_roles."
        )
        yield Finding("left_out", (), message, "medium", "No responses", anything)
    if not study.input_names:
        message = (
            "No variable is marked as an input, so no cause of the scatter can be named. "
            "Mark the inputs with rn.set_roles."
        )
        yield Finding("left_out", (), message, "low", "No inputs", anything)

    missing = np.isnan(table.values)
    if names := tuple(sorted(table.names[c] for c in np.flatnonzero(missing.any(axis=0)))):
        numbers = study.numbers(missing.sum(axis=1) > 0)
        message = (
            f"{quoted(names)} {'lacks' if len(names) == 1 else 'lack'} a value in "
            f"{study.name_runs(numbers)}. Each statistic uses the values that there are."
        )
        yield Finding("left_out", names, message, "low", "Missing values", names[:1], numbers)
    if curves := tuple(sorted(table.curves_left_out)):
        message = (
            f"Curves were not assessed: {quoted(curves)}. Add a number that matters, such as the "
            "peak, as a response of its own."
        )
        yield Finding("left_out", curves, message, "low", "Curves left out", anything)
