"""The table of checks. A check is a function from a Study to findings, the weightiest first."""

from collections.abc import Callable, Iterable

from robustnb.robustness.checks import (
    amplification,
    bands,
    clusters,
    constants,
    correlations,
    dependent_inputs,
    duplicate_runs,
    failed_runs,
    input_correlation,
    left_out,
    levels,
    limits,
    mean_shift,
    outliers,
    target_mismatch,
    too_few_runs,
)
from robustnb.robustness.checks.study import Study
from robustnb.robustness.finding import Finding

Check = Callable[[Study], Iterable[Finding]]

# Those that can refuse an argument come first, so that nobody waits for a refusal.
CHECKS: tuple[Check, ...] = (
    limits.check,
    mean_shift.check,
    outliers.check,
    clusters.check,
    levels.check,
    failed_runs.check,
    duplicate_runs.check,
    dependent_inputs.check,
    amplification.check,
    too_few_runs.check,
    target_mismatch.check,
    input_correlation.check,
    correlations.check,
    bands.check,
    constants.check,
    left_out.check,
)
