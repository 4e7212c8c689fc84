"""Measured values beside fitted distributions: a histogram, and four scales of probability."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np
from scipy import special

from robustnb._text import percent
from robustnb.plots import palette
from robustnb.plots.axis import Axis
from robustnb.plots.export import frame
from robustnb.plots.histogram import Curve, Histogram, histogram
from robustnb.probability.arguments import Floats
from robustnb.probability.distribution import Distribution
from robustnb.probability.fitting.empirical import PlottingPositions
from robustnb.probability.fitting.observations import Mask, Observations

if TYPE_CHECKING:
    from matplotlib.axes import Axes

VIEWS = {
    "paper": "Probability paper",
    "cdf": "CDF",
    "lower_tail": "Lower tail",
    "upper_tail": "Upper tail",
}
RIVAL_STYLES = ("dashed", "dotted", "dashdot")

_GRID = 240
_MOST_POINTS = 300  # more would overlap, and a browser draws them slowly
_DECADES = 6  # the failure probabilities that structures are designed for
_FARTHEST = 1.5  # a heavy tail is followed for this many ranges of the data
# Ticks are whole numbers on an axis of this height, since bqplot finds their labels by their text.
_HEIGHT = 10_000
_TICK_ROOM = 0.06 * _HEIGHT
_PAPER_TICKS = (0.5, 0.01, 0.99, 0.1, 0.9, 0.001, 0.999, 1e-4, 0.9999, 1e-5, 0.99999, 0.25, 0.75)
_RAISED = str.maketrans("0123456789", "⁰¹²³⁴⁵⁶⁷⁸⁹")


@dataclass(frozen=True)
class FitHistogram:
    """The bars of the observed values. A curve is the count that a distribution expects."""

    bars: Histogram
    count: int
    run_outs: Floats

    @property
    def x(self) -> Axis:
        return self.bars.x

    @property
    def y(self) -> Axis:
        return self.bars.y

    def curve(self, distribution: Distribution) -> Curve:
        left, right = self.bars.left, self.bars.right
        if distribution.is_discrete:
            height = self.count * (distribution.cdf(right) - distribution.cdf(left - 1e-9))
            dashes = np.column_stack([left, right, right])
            return dashes.ravel(), np.column_stack([height, height, left * np.nan]).ravel()
        grid = _grid(self.x, distribution)
        expected = self.count * (right[0] - left[0]) * distribution.pdf(grid)
        return grid, np.minimum(expected, 2 * self.y.high)

    def draw(self, axes: "Axes") -> None:
        bars = self.bars
        axes.fill(*bars.outline(bars.counts), color=palette.RUNS, alpha=0.6, linewidth=0)
        if bars.selected_counts.any():
            outline = bars.outline(bars.selected_counts)
            axes.fill(*outline, color=palette.SELECTED, linewidth=0, hatch="//")
        if self.run_outs.size:
            axes.plot(*rug(self), ">", color=palette.LIMIT, label="run-out")
        frame(axes, self.x, self.y)


@dataclass(frozen=True)
class ProbabilityPlot:
    """Values against their probability. ``place`` turns a cdf and its complement into a height."""

    x: Axis
    y: Axis
    ticks: dict[int, str]
    place: Callable[[Floats, Floats], Floats]
    points: Floats
    selected: Floats
    band: Curve
    run_outs: Floats

    def curve(self, distribution: Distribution) -> Curve:
        grid = _grid(self.x, distribution)
        return grid, self.place(distribution.cdf(grid), distribution.sf(grid))

    def draw(self, axes: "Axes") -> None:
        axes.fill(*self.band, color=palette.RUNS, alpha=0.15, linewidth=0, label="95 % band")
        axes.plot(*self.points.T, "o", color=palette.RUNS, markersize=3, label="value")
        if self.selected.size:
            axes.plot(*self.selected.T, "D", color=palette.SELECTED, label="selected")
        if self.run_outs.size:
            axes.plot(*rug(self), ">", color=palette.LIMIT, label="run-out")
        frame(axes, self.x, self.y)
        axes.set_yticks(list(self.ticks), list(self.ticks.values()))


def rug(plot: FitHistogram | ProbabilityPlot) -> Curve:
    """Where the run-outs are marked: along the foot of the plot."""
    return plot.run_outs, np.full_like(plot.run_outs, 0.03 * plot.y.high)


def draw_fits(
    axes: "Axes", plot: FitHistogram | ProbabilityPlot, curves: Mapping[str, Distribution]
) -> None:
    """Draw a plot with the chosen distribution, which comes first, and its rivals."""
    plot.draw(axes)
    (name, chosen), *rivals = curves.items()
    axes.plot(*plot.curve(chosen), color=palette.TARGET, linewidth=2, label=name, zorder=3)
    for (name, rival), style in zip(rivals, RIVAL_STYLES, strict=False):
        axes.plot(*plot.curve(rival), color="dimgrey", linewidth=1, linestyle=style, label=name)


def fit_histogram(
    title: str, data: Observations, selected: Mask, fit: Distribution
) -> FitHistogram:
    """The histogram, with room for the flanks of ``fit``."""
    bars = histogram(title, data.values[data.exact], selected[data.exact], target=fit)
    ends = [bars.left[0], bars.right[-1], *data.values[[0, -1]]]
    x = Axis.around(title, [*ends, *_within_reach(fit.ppf([0.005, 0.995]), data, 0.3)], 0.02)
    plot = FitHistogram(replace(bars, x=x), len(data), _run_outs(data))
    tallest = float(bars.counts.max())
    peak = np.clip(np.nanmax(plot.curve(fit)[1]), tallest, 2 * tallest)
    return replace(plot, bars=replace(plot.bars, y=Axis("count", 0, 1.1 * float(peak))))


def probability_plot(
    view: str,
    title: str,
    data: Observations,
    positions: PlottingPositions,
    selected: Mask,
    fits: Sequence[Distribution],
) -> ProbabilityPlot:
    """One of the ``VIEWS``. The paper is that of ``fits[0]``; a tail has room for all."""
    x = Axis.around(title, data.values)
    if view == "paper":
        caption, place, ticks = "probability below", *_paper(fits[0], positions)
    elif view == "cdf":
        caption, place = "probability below", _scaled(lambda below, _: below, -0.02, 1.02)
        ticks = _ticks(place, np.linspace(0, 1, 6).tolist())
    else:
        upper = view == "upper_tail"
        caption, place, ticks = f"probability {'above' if upper else 'below'}", *_decades(upper)
        far = [(fit.isf if upper else fit.ppf)(10.0**-_DECADES) for fit in fits]
        inner = np.quantile(data.values, [0.3, 1] if upper else [0, 0.7])
        x = Axis.around(title, [*inner, *_within_reach(far, data, _FARTHEST)])

    def heights(p: Floats) -> Floats:
        return place(p, 1 - p)

    shown = _thinned(len(positions.x))
    marked = np.flatnonzero(np.isin(positions.x, data.values[selected]))
    points, chosen = (
        np.column_stack([positions.x[rows], heights(positions.p[rows])])
        for rows in (shown, marked[_thinned(len(marked))])
    )
    band = (
        np.append(positions.x[shown], positions.x[shown][::-1]),
        heights(np.append(positions.low[shown], positions.high[shown][::-1])),
    )
    y = Axis(caption, 0, _HEIGHT)
    return ProbabilityPlot(x, y, ticks, place, points, chosen, band, _run_outs(data))


_Scale = Callable[[Floats, Floats], Floats]


def _paper(fit: Distribution, positions: PlottingPositions) -> tuple[_Scale, dict[int, str]]:
    """The scale on which ``fit`` is a straight line. Steps cannot be, and get normal paper."""
    quantile = special.ndtri if fit.is_discrete else fit.ppf
    ends = quantile(np.array([positions.p[0] / 3, 1 - (1 - positions.p[-1]) / 3]))
    axis = Axis.around("", ends, 0.03)
    place = _scaled(lambda below, _: quantile(below), axis.low, axis.high)
    return place, _ticks(place, _PAPER_TICKS)


def _decades(upper: bool) -> tuple[_Scale, dict[int, str]]:
    place = _scaled(lambda below, above: np.log10(above if upper else below), -_DECADES, 0)
    labels = ["1", *(f"10⁻{str(power).translate(_RAISED)}" for power in range(1, _DECADES + 1))]
    return place, {round(_HEIGHT * (1 - k / _DECADES)): text for k, text in enumerate(labels)}


def _scaled(scale: _Scale, low: float, high: float) -> _Scale:
    def place(below: Floats, above: Floats) -> Floats:
        with np.errstate(divide="ignore"):
            return _HEIGHT * np.clip((scale(below, above) - low) / (high - low), -1, 2)

    return place


def _ticks(place: _Scale, probabilities: Sequence[float]) -> dict[int, str]:
    """Label the probabilities that have room; the earlier ones have the first claim."""
    ticks: dict[int, str] = {}
    levels = np.array(probabilities)
    for level, height in zip(probabilities, place(levels, 1 - levels), strict=True):
        if 0 <= height <= _HEIGHT and all(abs(height - taken) > _TICK_ROOM for taken in ticks):
            ticks[round(height)] = percent(level)
    return dict(sorted(ticks.items()))


def _grid(x: Axis, distribution: Distribution) -> Floats:
    """Even steps, and more where the distribution is, which an outlier makes a narrow place."""
    inner = distribution.from_standard(np.linspace(-5, 5, _GRID // 4))
    grid = np.union1d(np.linspace(x.low, x.high, _GRID), inner[(inner > x.low) & (inner < x.high)])
    return np.asarray(grid, dtype=float)


def _within_reach(ends: Sequence[float], data: Observations, ranges: float) -> Floats:
    lowest, highest = data.values[[0, -1]]
    reach = ranges * (highest - lowest)
    return np.asarray(np.clip(ends, lowest - reach, highest + reach), dtype=float)


def _thinned(count: int) -> np.ndarray:
    """Places among sorted values: all of the outermost, and ever fewer towards the middle."""
    if count <= _MOST_POINTS:
        return np.arange(count)
    outer = np.rint(np.geomspace(1, count / 2, _MOST_POINTS // 3)).astype(int) - 1
    even = np.linspace(0, count - 1, _MOST_POINTS // 3).astype(int)
    return np.unique(np.concatenate([outer, even, count - 1 - outer]))


def _run_outs(data: Observations) -> Floats:
    limits = np.unique(data.low[data.right])
    return limits[_thinned(len(limits))]
