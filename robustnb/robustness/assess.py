"""The robustness assessment: run every check on a study and rank what they find."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from typing import Any

import xarray as xr

from robustnb._text import listing
from robustnb.errors import InputError, collect_warnings, warn
from robustnb.models.condition import typed_condition
from robustnb.robustness.checks.study import Study
from robustnb.robustness.checks.table import CHECKS
from robustnb.robustness.correlation import BYTES_A_PAIR
from robustnb.robustness.finding import KINDS, SEVERITIES, Assessment, Finding
from robustnb.samples.memory import require_memory_for_pairs
from robustnb.samples.sample_set import quantities

# Nobody reads more of one kind, so the rest are gathered in one finding.
_MOST_OF_A_KIND = 5
_NEVER_GATHERED = ("exceedance", "limit_held", "left_out")


def assess(
    runs: xr.Dataset,
    *,
    limits: Iterable[str] | str | None = None,
    nominal: Mapping[str, Any] | xr.Dataset | Callable[..., Any] | None = None,
) -> Assessment:
    """Say in plain words what scatters, what causes it and what is suspicious.

    ``limits`` are conditions that say what goes wrong, such as "stress > 235". ``nominal`` gives
    the responses of the nominal run: a mapping, a sample set with one run, or the model, which is
    then run once. Without it, a run of the set serves if it lies at the nominal point.

    The findings are ranked by severity, and their kinds are listed in docs/findings.md. Tests
    allow for the number of variables, so a smooth study seldom raises any alarm at all.

    >>> import robustnb as rn
    >>> inputs = rn.Inputs({"h": rn.Normal(mean=2, cv=0.03), "F": rn.Normal(mean=50, cv=0.02)})
    >>> runs = rn.evaluate(lambda h, F: {"u": F / h**3}, rn.sample(inputs, 50, rng=1))
    >>> [finding.title for finding in rn.assess(runs, limits="u > 7")]
    ['Limit exceeded: u > 7', 'Scatter amplified in u', 'h drives u']
    """
    study = Study(runs, tuple(_read(text, runs) for text in checked_conditions(limits)), nominal)
    require_memory_for_pairs(len(study.table.columns), BYTES_A_PAIR)
    # What the statistics would warn of is said once, by a finding.
    with collect_warnings():
        findings = [finding for check in CHECKS for finding in check(study)]
    ranked = [each for kind in KINDS for each in _few([f for f in findings if f.kind == kind])]
    ranked.sort(key=lambda finding: SEVERITIES.index(finding.severity))
    notes = (*replace(study.table, curves_left_out=()).notes, *study.doubts)
    warn(*notes)
    return Assessment(tuple(ranked), notes)


def _read(limit: str, runs: xr.Dataset) -> str:
    """A limit that cannot be read is left to the check of the limits, which says why."""
    try:
        return typed_condition(limit, quantities(runs))
    except InputError:
        return limit


def checked_conditions(limits: object) -> tuple[str, ...]:
    """The option ``limits=`` as texts, each once."""
    if limits is None or isinstance(limits, str):
        return () if limits is None else (limits,)
    if isinstance(limits, Iterable) and not isinstance(limits, Mapping):
        texts = tuple(limits)
        if all(isinstance(text, str) for text in texts):
            return tuple(dict.fromkeys(texts))
    raise InputError(
        "limits must be conditions in text that say what goes wrong, as in "
        f"limits=['stress > 235'], not {limits!r:.60}."
    )


def _few(findings: list[Finding]) -> list[Finding]:
    """Keep the first findings of one kind and gather the others."""
    if len(findings) <= _MOST_OF_A_KIND or findings[0].kind in _NEVER_GATHERED:
        return findings
    findings = sorted(findings, key=lambda finding: SEVERITIES.index(finding.severity))
    kept, rest = findings[: _MOST_OF_A_KIND - 1], findings[_MOST_OF_A_KIND - 1 :]
    gathered = replace(
        rest[0],
        variables=tuple(dict.fromkeys(name for each in rest for name in each.variables)),
        title=f"{rest[0].title}, and {len(rest) - 1:,} more like it",
        message=f"{rest[0].message} Likewise: {listing((each.title for each in rest[1:]), 5)}.",
        runs=tuple(sorted({run for each in rest for run in each.runs})),
    )
    return [*kept, gathered]
