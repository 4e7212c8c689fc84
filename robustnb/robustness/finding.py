"""What ``assess`` returns: findings in plain words, the most serious first."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Literal

from robustnb._text import counted, html_table
from robustnb.errors import unknown_name

Severity = Literal["high", "medium", "low"]
SEVERITIES: tuple[Severity, ...] = ("high", "medium", "low")

# Among findings of one severity this is the ranking: faults in the data come first, because they
# put all the rest in doubt, then what the design does, then its causes, then mere remarks.
KINDS = (
    "outliers",
    "exceedance",
    "clusters",
    "failed_runs",
    "duplicate_runs",
    "dependent_inputs",
    "amplification",
    "mean_shift",
    "too_few_runs",
    "target_mismatch",
    "input_correlation",
    "correlation",
    "band",
    "levels",
    "limit_held",
    "constant",
    "left_out",
)


@dataclass(frozen=True)
class Finding:
    """One thing that an engineer should know about a study.

    ``variables`` holds the names involved, responses first. ``runs`` holds the numbers of the
    runs concerned, if any. ``view`` names the picture that shows it: one name is that variable's
    histogram, two names are the anthill plot (x, y).
    """

    kind: str
    variables: tuple[str, ...]
    message: str
    severity: Severity
    title: str
    view: tuple[str, ...]
    runs: tuple[int, ...] = field(default=(), repr=False)

    def __str__(self) -> str:
        return f"[{self.severity}] {self.title}. {self.message}"

    def _repr_html_(self) -> str:
        return html_table((), [(self.severity, self.title, self.message)])


@dataclass(frozen=True, repr=False)
class Assessment:
    """The ranked ``findings`` of a study. Iterate over it, index it, or filter with ``of_kind``."""

    findings: tuple[Finding, ...]
    warnings: tuple[str, ...] = ()

    def of_kind(self, *kinds: str) -> "Assessment":
        """Keep the findings of these kinds, in their order."""
        for kind in kinds:
            if kind not in KINDS:
                raise unknown_name(kind, KINDS, "kind of finding")
        return Assessment(tuple(f for f in self.findings if f.kind in kinds), self.warnings)

    def __iter__(self) -> Iterator[Finding]:
        return iter(self.findings)

    def __len__(self) -> int:
        return len(self.findings)

    def __getitem__(self, place: int) -> Finding:
        return self.findings[place]

    def __repr__(self) -> str:
        lines = [f"{place:>2}. {finding}" for place, finding in enumerate(self.findings, 1)]
        return "\n".join([self._caption(), *lines, *(f"Warning: {w}" for w in self.warnings)])

    def _repr_html_(self) -> str:
        rows = [(f.severity, f.title, f.message) for f in self.findings]
        header = ("Severity", "Finding", "Details") if rows else ()
        return html_table(header, rows, caption=self._caption(), notes=self.warnings)

    def _caption(self) -> str:
        if not self.findings:
            return "Assessment: no findings"
        severities = [finding.severity for finding in self.findings]
        tally = ", ".join(f"{severities.count(s)} {s}" for s in SEVERITIES if s in severities)
        return f"Assessment: {counted(len(self.findings), 'finding')} ({tally})"
