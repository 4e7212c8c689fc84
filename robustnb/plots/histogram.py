"""The histogram of one variable, with its mean, its target density and its limits."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from robustnb.plots import palette
from robustnb.plots.axis import Axis
from robustnb.plots.export import frame
from robustnb.probability.distribution import Distribution

if TYPE_CHECKING:
    from matplotlib.axes import Axes

Curve = tuple[NDArray[np.float64], NDArray[np.float64]]
Limits = tuple[float | None, float | None]

_MOST_LEVELS = 25  # up to here, repeated values get a bar each instead of bins
_BAR_GAP = 0.04  # of a bar's width, on each side
_LOWEST_BAR = 0.015  # of the axis, so that one stray run among thousands stays visible
_HEADROOM = 1.18  # for the labels of the limit lines


@dataclass(frozen=True)
class Histogram:
    """Counts of all runs and of the selected ones, in bars from ``left`` to ``right``."""

    x: Axis
    y: Axis
    left: NDArray[np.float64]
    right: NDArray[np.float64]
    counts: NDArray[np.intp]
    selected_counts: NDArray[np.intp]
    mean: float
    target: Curve | None
    limits: Limits

    def outline(self, counts: NDArray[np.intp]) -> Curve:
        """All bars as one polygon."""
        gap = _BAR_GAP * (self.right - self.left)
        left, right = self.left + gap, self.right - gap
        top = np.where(counts > 0, np.maximum(counts, _LOWEST_BAR * self.y.high), 0.0)
        base = np.zeros_like(top)
        x = np.column_stack([left, left, right, right])
        return x.ravel(), np.column_stack([base, top, top, base]).ravel()

    def draw(self, axes: "Axes") -> None:
        axes.fill(*self.outline(self.counts), color=palette.RUNS, linewidth=0)
        if self.selected_counts.any():
            outline = self.outline(self.selected_counts)
            axes.fill(*outline, color=palette.SELECTED, linewidth=0, hatch="//", label="selected")
        if self.target is not None:
            axes.plot(*self.target, color=palette.TARGET, label="target")
        axes.axvline(self.mean, color="black", linewidth=1, label="mean")
        for side, limit in zip(("lower", "upper"), self.limits, strict=True):
            if limit is not None:
                axes.axvline(limit, color=palette.LIMIT, linestyle="--", label=f"{side} limit")
        frame(axes, self.x, self.y)
        axes.legend()


def histogram(
    title: str,
    values: NDArray[np.float64],
    selected: NDArray[np.bool_],
    *,
    target: Distribution | None = None,
    limits: Limits = (None, None),
) -> Histogram:
    """Bin the finite values; the target is scaled to the count that a bar should have."""
    finite = np.isfinite(values)
    values, selected = values[finite], selected[finite]
    data_axis = Axis.around(title, values)
    levels = np.unique(values)
    discrete = target is not None and target.is_discrete
    repeats = len(levels) <= max(len(values) / 3, 1) and target is None
    by_level = len(levels) <= _MOST_LEVELS and (discrete or repeats or len(levels) == 1)
    span = data_axis.high - data_axis.low
    if by_level:
        width = np.clip(np.diff(levels).min(initial=np.inf), span / 100, span / 12)
        left, right = levels - width / 2, levels + width / 2
        bar = np.searchsorted(levels, values)
    else:
        bins = int(np.clip(round(2 * len(values) ** 0.4), 5, 60))
        extent = Axis.around(title, values, margin=0)
        edges = np.linspace(extent.low, extent.high, bins + 1)
        left, right = edges[:-1], edges[1:]
        bar = np.minimum((extent.fraction(values) * bins).astype(np.intp), bins - 1)
    counts = np.bincount(bar, minlength=len(left))

    shown = [data_axis.low, data_axis.high, *left[:1], *right[-1:]]
    x = Axis.around(title, shown + [limit for limit in limits if limit is not None])
    tallest = float(counts.max(initial=1))
    curve = None
    if target is not None and target.std > 0 and len(values):
        curve = _expected_counts(target, x, left, right, len(values))
        tallest = float(np.clip(np.nanmax(curve[1]), tallest, 2 * tallest))
    return Histogram(
        x=x,
        y=Axis("runs", 0.0, _HEADROOM * tallest),
        left=left,
        right=right,
        counts=counts,
        selected_counts=np.bincount(bar[selected], minlength=len(left)),
        mean=float(values.mean()) if len(values) else np.nan,
        target=curve,
        limits=limits,
    )


def _expected_counts(
    target: Distribution, x: Axis, left: NDArray[np.float64], right: NDArray[np.float64], runs: int
) -> Curve:
    if target.is_discrete:
        height = runs * (target.cdf(right) - target.cdf(left))
        breaks = np.full_like(left, np.nan)
        dashes = np.column_stack([left, right, right])
        return dashes.ravel(), np.column_stack([height, height, breaks]).ravel()
    grid = np.linspace(x.low, x.high, 160)
    return grid, np.minimum(runs * (right[0] - left[0]) * target.pdf(grid), 10.0 * runs)
