"""The report as a whole: its sections in order, in one page that needs no other file."""

import datetime
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from functools import partial
from importlib.resources import files
from numbers import Real
from typing import Any

import numpy as np
import xarray as xr

from robustnb import __version__
from robustnb._text import counted, listing
from robustnb.errors import InputError, collect_warnings, unknown_name, warn
from robustnb.models.condition import typed_condition
from robustnb.models.progress import Progress, reporting
from robustnb.report.markup import Html, tag
from robustnb.report.results import given_results
from robustnb.report.sections import (
    correlation,
    findings,
    further,
    modes,
    moments,
    optimization,
    record,
    reliability,
    sensitivity,
    variables,
)
from robustnb.report.subject import Subject
from robustnb.robustness.assess import checked_conditions
from robustnb.samples.sample_set import FAILED, OK, PENDING, quantities
from robustnb.samples.sampling import random_generator

# Whatever a name might smuggle in, the browser runs no script and fetches nothing.
_POLICY = "default-src 'none'; img-src data:; style-src 'unsafe-inline'"


@dataclass(frozen=True)
class _Section:
    anchor: str
    title: str
    pieces: Callable[[Subject], Iterator[Html]]


# A section that yields nothing is left out.
_SECTIONS = (
    _Section("findings", "Findings", findings.section),
    _Section("inputs", "Inputs", variables.inputs),
    _Section("statistics", "Scatter of the responses", variables.responses),
    _Section("correlation", "Correlation", correlation.section),
    _Section("modes", "Modes", modes.section),
    _Section("sensitivity", "Sensitivity", sensitivity.section),
    _Section("reliability", "Reliability", reliability.section),
    _Section("moments", "Moment methods", moments.section),
    _Section("optimization", "Optimisation", optimization.section),
    _Section("further", "Further results", further.section),
    _Section("failed", "Failed runs", record.failed_runs),
    _Section("methods", "Methods", record.methods),
    _Section("variables", "All variables", variables.appendix),
)


def report_html(
    runs: xr.Dataset,
    *,
    limits: Iterable[str] | str | None = (),
    results: Any = (),
    title: str | None = None,
    nominal: Any = None,
    sensitivity: bool | Iterable[str] = True,
    max_seconds: float = 60,
    rng: int | np.random.Generator | None = None,
    progress: bool | Progress = False,
) -> str:
    """The text of the report. The arguments are those of ``write_report``."""
    if not (title is None or isinstance(title, str)):
        raise InputError(f"title= must be text, not {type(title).__name__}.")
    if not (isinstance(max_seconds, Real) and max_seconds > 0):
        raise InputError(f"max_seconds= must be above 0, such as 60, not {max_seconds!r}.")
    subject = Subject(
        runs,
        _checked_limits(runs, limits),
        given_results(results),
        nominal,
        _checked_responses(runs, sensitivity),
        max_seconds,
        _seed(rng),
    )
    made: dict[str, Html] = {}
    with (
        reporting(progress, title="Writing the report", unit="section") as show,
        collect_warnings() as doubts,
    ):
        if nominal is not None:
            subject.assessment  # noqa: B018 (refuses a nominal run that does not fit the study)
        tell = show or (lambda done, total: None)
        # The findings come last, since they quote what the other sections have found.
        for done, section in enumerate([*_SECTIONS[1:], _SECTIONS[0]]):
            subject.pulse = partial(tell, done, len(_SECTIONS))
            subject.pulse()
            what = f"The section '{section.title}'"
            made[section.anchor] = subject.attempt(what, section.pieces(subject))
        tell(len(_SECTIONS), len(_SECTIONS))
    warnings = record.all_warnings(subject, doubts)
    parts = [(s.anchor, s.title, made[s.anchor]) for s in _SECTIONS if made[s.anchor]]
    if warnings:
        place = [anchor for anchor, _, _ in parts].index("methods")
        parts.insert(place, ("warnings", "Warnings", record.warning_list(warnings)))
    warn(*subject.faults)
    return _page(subject, title, parts, len(warnings))


def _checked_limits(runs: xr.Dataset, limits: object) -> tuple[str, ...]:
    """A mistyped limit is refused, since a report without it would look reassuring."""
    known = quantities(runs)
    return tuple(typed_condition(text, known) for text in checked_conditions(limits))


def _checked_responses(runs: xr.Dataset, wanted: object) -> bool | tuple[str, ...]:
    if isinstance(wanted, bool):
        return wanted
    if not isinstance(wanted, Iterable):
        raise InputError(f"sensitivity= must be True, False or names of responses, not {wanted!r}.")
    known = [name for name, each in quantities(runs, "response").items() if each.is_scalar]
    names = [wanted] if isinstance(wanted, str) else list(wanted)
    for name in names:
        if name not in known:
            raise unknown_name(name, known, "response")
    return tuple(dict.fromkeys(names)) or False


def _seed(rng: int | np.random.Generator | None) -> int:
    """A whole number, so that the report can state it."""
    generator = random_generator(0 if rng is None else rng)
    if rng is None or isinstance(rng, int | np.integer):
        return int(rng or 0)
    return int(generator.integers(2**31))


def _page(
    subject: Subject, title: str | None, parts: list[tuple[str, str, Html]], warnings: int
) -> str:
    source = str(subject.runs.attrs.get("source") or "")
    title = title or str(subject.runs.attrs.get("title") or "") or source or "Study"
    head = tag(
        "head",
        tag("meta", charset="utf-8"),
        tag("meta", **{"http-equiv": "Content-Security-Policy"}, content=_POLICY),
        tag("meta", name="viewport", content="width=device-width, initial-scale=1"),
        tag("meta", name="generator", content=f"robustnb {__version__}"),
        tag("title", title),
        tag("link", rel="icon", href="data:,"),
        tag("style", Html(files(__package__).joinpath("report.css").read_text("utf-8"))),
    )
    origin = [source if source != title else "", str(datetime.date.today())]
    header = tag(
        "header",
        tag("p", "Robustness report", css="kind"),
        tag("h1", title),
        tag("p", " · ".join(filter(None, origin)), css="origin"),
        tag("div", *_tiles(subject, warnings), css="tiles"),
    )
    links = (tag("li", tag("a", name, href=f"#{anchor}")) for anchor, name, _ in parts)
    sections = (tag("section", tag("h2", name), body, id=anchor) for anchor, name, body in parts)
    body = tag("body", header, tag("nav", tag("ol", *links)), tag("main", *sections))
    return f"<!doctype html>\n{tag('html', head, body, lang='en')}\n"


def _tiles(subject: Subject, warnings: int) -> Iterator[Html]:
    def tile(count: int, noun: str, remark: str = "", anchor: str = "") -> Html:
        figure, _, words = counted(count, noun).partition(" ")
        css = "tile doubt" if anchor else "tile"
        link = f"#{anchor}" if anchor else ""
        return tag("a", tag("b", figure), words, remark, css=css, href=link)

    counts = {state: int((subject.status == state).sum()) for state in (OK, FAILED, PENDING)}
    lost = listing(f"{counts[state]:,} {state}" for state in (FAILED, PENDING) if counts[state])
    yield tile(len(subject.status), "run", lost and f", {lost}", "failed" * bool(counts[FAILED]))
    for role in ("input", "response"):
        yield tile(sum(each.role == role for each in subject.quantities.values()), role)
    yield tile(len(subject.limits), "limit")
    yield tile(warnings, "warning", anchor="warnings" * bool(warnings))
