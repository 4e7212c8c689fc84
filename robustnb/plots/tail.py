"""The probability of passing each level of a response, on a logarithmic scale."""

import math
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
import xarray as xr

from robustnb.plots import palette
from robustnb.plots.axis import Axis
from robustnb.plots.export import frame
from robustnb.probability.arguments import Floats

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@dataclass(frozen=True)
class TailCurve:
    """``points`` and ``marked`` are rows of a level and the log10 of its probability."""

    x: Axis
    y: Axis
    points: Floats
    marked: Floats

    def draw(self, axes: "Axes") -> None:
        axes.plot(*self.points.T, color=palette.RUNS, label="FORM")
        axes.plot(*self.marked.T, "o", color=palette.LIMIT, label="the limit")
        frame(axes, self.x, self.y)
        axes.locator_params("y", integer=True)
        axes.yaxis.set_major_formatter("1e{x:.0f}")
        axes.legend()


def tail_curve(tail: xr.Dataset, title: str, limit: float, pf: float) -> TailCurve:
    """Draw the converged points of ``rn.tail``, and mark one limit with its probability."""
    with np.errstate(divide="ignore"):
        points = np.column_stack([tail["level"], np.log10(tail["probability"])])
        marked = np.array([[limit, np.log10(pf)]])
    points = points[tail["converged"].values & np.isfinite(points).all(axis=1)]
    marked = marked[np.isfinite(marked).all(axis=1)]
    shown = np.vstack([points, marked])
    lowest = math.floor(shown[:, 1].min(initial=-1))
    return TailCurve(
        Axis.around(title, shown[:, 0]), Axis("probability", lowest, 0), points, marked
    )
