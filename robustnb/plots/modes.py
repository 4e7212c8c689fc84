"""The scree plot and the loadings of a principal component analysis."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from robustnb.plots import palette
from robustnb.plots.axis import Axis
from robustnb.plots.export import frame, shortened

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MODES_SHOWN = 20
_LOADINGS_SHOWN = 10


@dataclass(frozen=True)
class Scree:
    """The ``shares`` of some ``modes`` in per cent, and what ``noise`` would give."""

    x: Axis
    y: Axis
    mode: int
    modes: NDArray[np.int64]
    shares: NDArray[np.float64]
    noise: NDArray[np.float64]

    def draw(self, axes: "Axes") -> None:
        colours = np.where(self.modes == self.mode, palette.SELECTED, palette.RUNS)
        axes.bar(self.modes, self.shares, color=colours.tolist())
        axes.plot(self.modes, self.noise, "--", color=palette.NEUTRAL, label="chance alone")
        frame(axes, self.x, self.y)
        axes.locator_params("x", integer=True)
        axes.legend()


def scree(result: xr.Dataset, mode: int) -> Scree:
    """The page of the scree plot that holds ``mode``."""
    first = (mode - 1) // _MODES_SHOWN * _MODES_SHOWN
    page = slice(first, first + _MODES_SHOWN)
    modes, shares = result["mode"].values[page], 100 * result["explained"].values[page]
    noise = 100 * result["noise_level"].values[page] / result.sizes["variable"]
    top = 1.08 * float(np.nanmax([*shares, *noise, 0.1]))
    x = Axis("mode", modes[0] - 0.5, modes[-1] + 0.5)
    return Scree(x, Axis("share of scatter [%]", 0.0, top), mode, modes, shares, noise)


def strongest_loadings(result: xr.Dataset, mode: int) -> dict[str, tuple[dict[str, float], int]]:
    """For each role that occurs: its strongest loadings by name, and how many it has in all."""
    loading, names = result["loading"].values[mode - 1], result["variable"].values
    order = np.argsort(-np.abs(loading), kind="stable")
    groups = {role: order[result["role"].values[order] == role] for role in ("input", "response")}
    return {
        role: ({str(names[p]): float(loading[p]) for p in places[:_LOADINGS_SHOWN]}, len(places))
        for role, places in groups.items()
        if len(places)
    }


def draw_loadings(axes: "Axes", result: xr.Dataset, mode: int) -> None:
    labels: list[str] = []
    for role, (loadings, _) in strongest_loadings(result, mode).items():
        values = np.array(list(loadings.values()))
        colours = np.where(values < 0, palette.NEGATIVE, palette.POSITIVE).tolist()
        axes.text(-0.98, len(labels), f"{role}s", weight="bold", va="center")
        axes.barh(len(labels) + 1 + np.arange(len(values)), values, color=colours)
        labels += ["", *(shortened(name, 24) for name in loadings)]
    axes.set_yticks(range(len(labels)), labels)
    axes.tick_params("y", length=0)
    axes.set(xlim=(-1, 1), ylim=(len(labels) - 0.4, -0.6), xlabel="loading")
