"""Static figures as images inside the page."""

import base64
import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import TYPE_CHECKING, Literal

import numpy as np

from robustnb.plots import palette
from robustnb.plots.anthill import anthill, anthill_of_points
from robustnb.plots.export import render, shortened
from robustnb.plots.histogram import histogram
from robustnb.plots.limits import limits_of
from robustnb.probability.distribution import Distribution
from robustnb.report.markup import Html, headed, printable, tag
from robustnb.report.subject import Subject, named_runs

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

Width = Literal["third", "half", "wide", "full"]

# In inches. Printed on A4, a figure shrinks to about four fifths, and its text to 7 points.
_WIDTHS = {"third": 2.9, "half": 4.4, "wide": 7.0, "full": 9.0}
_SMALL = 1.9
_LETTERS_AN_INCH, _SURELY_FITS = 14, 22
# A cloud of more points takes less room as pixels than as shapes.
_MOST_SHAPES = 400
_FONTS = re.compile(r"'DejaVu Sans'[^;\"]*")
_PAGE_FONTS = "'Helvetica Neue', Arial, 'Liberation Sans', sans-serif"


def picture(
    subject: Subject,
    draw: Callable[["Axes"], object],
    caption: str,
    width: Width = "third",
    height: float = _SMALL,
    alt: str = "",
) -> Html:
    """A figure with its caption, or the reason why it cannot be drawn."""

    def fill(figure: "Figure") -> None:
        figure.set_size_inches(_WIDTHS[width], height)
        axes = figure.add_subplot()
        draw(axes)
        for axis, inches in ((axes.xaxis, _WIDTHS[width]), (axes.yaxis, height)):
            text = " ".join(axis.get_label_text().split())
            room = int(_LETTERS_AN_INCH * (inches - 0.3))
            formatter = axis.get_major_formatter()
            formatter.set_locs(list(axis.get_majorticklocs()))
            # A common power of ten stands in the same line as the title.
            is_shared = axis is axes.xaxis and formatter.get_offset()
            axis.set_label_text(shortened(text, _SURELY_FITS if is_shared else room))
        for line in axes.lines:
            line.set_rasterized(
                np.size(line.get_xdata()) > _MOST_SHAPES and line.get_linestyle() == "None"
            )

    def pieces() -> Iterator[Html]:
        svg = _FONTS.sub(_PAGE_FONTS, printable(render(fill, "svg").decode()))
        # As an image, an SVG can run no script, and its ids stay apart from those of the others.
        source = Html("data:image/svg+xml;base64," + base64.b64encode(svg.encode()).decode())
        yield tag("img", src=source, alt=alt or caption)
        yield tag("figcaption", caption) if caption else Html()

    return tag("figure", subject.attempt(f"The figure '{alt or caption}'", pieces()), css=width)


def gallery(figures: Iterable[Html], legend: str = "") -> Html:
    """Figures side by side, and below them what their marks mean."""
    return tag("div", *figures, tag("p", legend, css="note") if legend else "", css="gallery")


def histogram_picture(
    subject: Subject,
    name: str,
    marked: Sequence[int] = (),
    *,
    target: Distribution | None = None,
    outliers: bool = True,
) -> Html:
    """The histogram of a variable with its limits. ``marked`` holds run numbers."""
    hidden = _hidden(subject, (name,), outliers)

    def draw(axes: "Axes") -> None:
        runs = subject.table.runs
        histogram(
            _title(subject, name),
            np.where(np.isin(runs, hidden), np.nan, subject.table.column(name)),
            np.isin(runs, marked),
            target=target,
            limits=limits_of(subject.limits, name),
        ).draw(axes)
        axes.locator_params("y", integer=True)
        _tidy(axes)

    label = subject.quantities[name].label
    is_on_axis = label == name and len(_title(subject, name)) <= _SURELY_FITS
    caption = _caption(subject, "" if is_on_axis else label, marked, hidden)
    return picture(subject, draw, caption, alt=f"Histogram of {name}")


def anthill_picture(
    subject: Subject,
    x: str,
    y: str,
    marked: Sequence[int] = (),
    *,
    outliers: bool = True,
) -> Html:
    """Each run as a point, with the limits that lie within the picture."""
    hidden = _hidden(subject, (x, y), outliers)

    def draw(axes: "Axes") -> None:
        every = anthill(subject.usable, x, y)
        kept, titles = ~np.isin(every.runs, hidden), (_title(subject, x), _title(subject, y))
        plot = anthill_of_points(titles, every.points[kept], every.runs[kept], every.failed[kept])
        plot.draw(axes, np.setdiff1d(marked, plot.runs[plot.failed]))
        if len(plot.runs) > _MOST_SHAPES:
            for line in axes.lines:
                line.set_markersize(0.6 * line.get_markersize())
        for name, rule in ((x, axes.axvline), (y, axes.axhline)):
            for limit in limits_of(subject.limits, name):
                if limit is not None:
                    rule(limit, color=palette.LIMIT, linestyle="--")
        _tidy(axes)

    return picture(subject, draw, _caption(subject, f"{y} against {x}", marked, hidden))


def _hidden(subject: Subject, names: Iterable[str], outliers: bool) -> list[int]:
    """The runs to leave out, since they would squeeze all others into a corner."""
    return [] if outliers else subject.outliers(names)


def _caption(subject: Subject, text: str, marked: Sequence[int], hidden: list[int]) -> str:
    parts = [text, f"Without {named_runs(hidden)}" if hidden else ""]
    if len(marked):
        is_usable = np.isin(marked, subject.table.runs).any()
        parts.append(f"{'Orange' if is_usable else 'Crosses'}: the runs concerned")
    return ". ".join(filter(None, parts))


def _title(subject: Subject, name: str) -> str:
    """The name that the text uses. A label seldom fits a small axis."""
    return headed(name, subject.quantities[name].units)


def _tidy(axes: "Axes") -> None:
    """A small figure has room for few ticks, and for no legend."""
    if legend := axes.get_legend():
        legend.remove()
    is_long = (
        max(map(len, axes.xaxis.get_major_formatter().format_ticks(list(axes.get_xticks())))) > 4
    )
    axes.locator_params(nbins=5)
    axes.locator_params("x", nbins=3 if is_long else 5)
