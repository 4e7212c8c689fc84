"""What each mode of a field holds, and what they hold together."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from robustnb.fields.elements import Indices
from robustnb.plots import palette
from robustnb.plots.axis import Axis
from robustnb.plots.export import frame
from robustnb.probability.arguments import Floats

if TYPE_CHECKING:
    from matplotlib.axes import Axes

TOGETHER = Axis("together [%]", 0.0, 100.0)
_MODES_SHOWN = 60


@dataclass(frozen=True)
class Spectrum:
    """The ``shares`` of some ``modes`` in per cent, and their sums from the first mode on."""

    x: Axis
    y: Axis
    modes: Indices
    shares: Floats
    sums: Floats
    colours: list[str]

    def draw(self, axes: "Axes") -> None:
        axes.bar(self.modes, self.shares, color=self.colours)
        frame(axes, self.x, self.y)
        axes.locator_params("x", integer=True, min_n_ticks=1)
        right = axes.twinx()
        right.plot(self.modes, self.sums, color=palette.TARGET)
        right.set(ylim=(TOGETHER.low, TOGETHER.high), ylabel=f"line: {TOGETHER.title}")
        right.spines.right.set_visible(True)


def spectrum(shares: Floats, title: str, mode: int, chosen: int) -> Spectrum:
    """The page of the spectrum that holds ``mode``. The mode ``chosen`` stands out."""
    first = (mode - 1) // _MODES_SHOWN * _MODES_SHOWN
    modes = np.arange(first, min(first + _MODES_SHOWN, len(shares))) + 1
    shown, sums = 100 * shares[modes - 1], 100 * np.cumsum(shares)[modes - 1]
    x = Axis("mode", modes[0] - 0.5, modes[-1] + 0.5)
    y = Axis(f"{title} [%]", 0.0, 1.08 * max(float(shown.max()), 0.01))
    colours = np.where(modes == chosen, palette.SELECTED, palette.RUNS).tolist()
    return Spectrum(x, y, modes, shown, sums, colours)
