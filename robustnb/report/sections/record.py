"""What a reader needs to judge and repeat the study: failed runs, warnings, methods, versions."""

import json
import platform
import re
from collections.abc import Iterable, Iterator
from importlib import import_module

import numpy as np
import xarray as xr

from robustnb import __version__
from robustnb._text import counted, listing, percent
from robustnb.report.markup import Html, facts, joined, left_out, table, tag
from robustnb.report.results import sentences
from robustnb.report.subject import Subject
from robustnb.samples.advice import METHODS
from robustnb.samples.sample_set import FAILED, run_messages, run_numbers
from robustnb.samples.targets import DESIGN, stored_design

_MOST_CAUSES, _MOST_RUNS, _MOST_WARNINGS, _LONGEST_CAUSE = 12, 20, 60, 400
_NUMBER = re.compile(r"[-+]?\d+(\.\d*)?([eE][-+]?\d+)?")
_GUESSED = "Roles are guessed"
_LIBRARIES = {"NumPy": "numpy", "SciPy": "scipy", "xarray": "xarray", "pandas": "pandas"}


def failed_runs(subject: Subject) -> Iterator[Html]:
    failed = subject.status == FAILED
    if not failed.any():
        return
    yield tag(
        "p",
        f"{int(failed.sum()):,} of {counted(len(failed), 'run')} ({percent(failed.mean())}) "
        "failed. A failed run is left out of the statistics, and never counts as safe.",
    )
    numbers, messages = run_numbers(subject.runs), run_messages(subject.runs)
    causes: dict[str, list[int]] = {}
    for place in np.flatnonzero(failed).tolist():
        causes.setdefault(_NUMBER.sub("#", messages[place]), []).append(place)
    rows = []
    for places in sorted(causes.values(), key=len, reverse=True)[:_MOST_CAUSES]:
        text = messages[places[0]] or "No cause is recorded."
        text = text if len(text) <= _LONGEST_CAUSE else text[:_LONGEST_CAUSE] + "…"
        alike = " (and the like)" * (len(set(messages[places])) > 1)
        rows.append((text + alike, listing(numbers[places], _MOST_RUNS), f"{len(places):,}"))
    yield table(("Cause", "Runs", "Count"), rows, "llr")
    yield left_out(len(causes), len(rows), "rarer cause", "See runs['run_message'].")


def all_warnings(subject: Subject, doubts: Iterable[str]) -> list[str]:
    """Each warning once: of the report, the runs, the analyses, and the results given."""
    given = (each.titled(text) for each in subject.results for text in each.warnings)
    stored = sentences(subject.runs.attrs.get("warnings"))
    return list(dict.fromkeys([*subject.faults, *stored, *doubts, *given]))


def warning_list(warnings: list[str]) -> Html:
    items = (tag("li", text) for text in warnings[:_MOST_WARNINGS])
    rest = left_out(len(warnings), _MOST_WARNINGS, "further warning", "")
    return joined([tag("ul", *items, css="warnings"), rest])


def guessed_roles(runs: xr.Dataset) -> str:
    """The reader's sentence on its guess of inputs and responses, without the remedy."""
    notes = sentences(runs.attrs.get("notes"))
    return next((n.rpartition(" Pass ")[0] for n in notes if n.startswith(_GUESSED)), "")


def planned_design(subject: Subject) -> str:
    """The name of the design of experiments that the runs follow, if they are no random sample."""
    try:
        method = json.loads(subject.runs.attrs[DESIGN])["method"]
        return "" if method in METHODS else str(method).replace("_", " ")
    except (KeyError, TypeError, ValueError):
        return ""


def methods(subject: Subject) -> Iterator[Html]:
    versions = (f"{name} {import_module(key).__version__}" for name, key in _LIBRARIES.items())
    notes = sentences(subject.runs.attrs.get("notes"))
    yield facts(
        [
            ("Runs", " ".join([_origin(subject), *notes])),
            (
                "Findings",
                "The checks allow for the number of variables, so a smooth study seldom raises "
                "an alarm. The interval of a limit's probability is Clopper and Pearson's.",
            ),
            (
                "Statistics",
                "The standard deviation has the divisor n − 1. The intervals of mean, standard "
                "deviation and CV allow for skewness and heavy tails, and those of the quantiles "
                "hold for any distribution. All take the runs to be independent.",
            ),
            *subject.methods,
            (
                "Software",
                f"robustnb {__version__} on Python {platform.python_version()}, "
                f"with {listing(versions)}.",
            ),
        ]
    )


def _origin(subject: Subject) -> str:
    if design := stored_design(subject.runs):
        seed = design.get("seed")
        text = f"Drawn as {METHODS[design['method']]} of {counted(design['last_run'], 'run')}, "
        text += "with a seed that is not recorded." if seed is None else f"with seed {seed}."
        if design["last_run"] != len(subject.status):
            text += f" The study now holds {len(subject.status):,}."
        return text
    if plan := planned_design(subject):
        return (
            f"A {plan} design. It is no random sample, so the statistics describe the design "
            "and not the real scatter."
        )
    source = subject.runs.attrs.get("source")
    return f"From the file '{source}'. " * bool(source) + "How they were drawn is not recorded."
