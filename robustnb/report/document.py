"""The report as a whole: its sections in order, in one page that needs no other file."""

from collections.abc import Iterable
from typing import Any

import xarray as xr

from robustnb.errors import collect_warnings
from robustnb.report.markup import Html, table, tag
from robustnb.robustness.assess import assess


def report_html(
    runs: xr.Dataset,
    *,
    limits: Iterable[str] | str | None = (),
    results: Iterable[Any] = (),
    title: str | None = None,
) -> str:
    """The text of the report."""
    title = title or "Robustness report"
    with collect_warnings():
        rows = [(f.severity, f.title, f.message) for f in assess(runs, limits=limits)]
    views = [Html(result._repr_html_()) for result in results]
    findings = table(("Severity", "Finding", "Details"), rows)
    head = tag("head", tag("meta", charset="utf-8"), tag("title", title))
    body = tag("body", tag("h1", title), tag("h2", "Findings"), findings, *views)
    return "<!doctype html>" + tag("html", head, body, lang="en")
