"""A square matrix of coefficients on the one diverging scale from -1 to 1."""

from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from robustnb.plots import palette
from robustnb.plots.export import shortened
from robustnb.plots.raster import Raster

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_NUMBERED = 20  # variables for which a cell can hold its value
_WEAKEST_NUMBERED = 0.1  # weaker values would only bury the others
_MOST_MARKED = 60  # variables for which a cell can hold a dot or a sign
_MOST_LABELS = 36
_CELL = 13  # pixels of a cell that holds a mark
_STEPS = 60  # shades on each side of zero
_FADING = 0.3

_SCALE = np.linspace(-1, 1, 2 * _STEPS + 1)
_FADED = len(_SCALE)
_UNDEFINED, _BLANK, _DOT, _SIGN, _GAP = range(2 * _FADED, 2 * _FADED + 5)
_COLOURS = np.array(
    [
        palette.rgba(palette.POSITIVE if value > 0 else palette.NEGATIVE, strength * abs(value))
        for strength in (1, _FADING)
        for value in _SCALE
    ]
    + [palette.rgba(palette.NEUTRAL, opacity) for opacity in (0.45, 0.1, 0.8)]
    + [(255, 255, 255, 255), palette.rgba(palette.NEUTRAL, 0.16)],
    dtype=np.uint8,
)


@dataclass(frozen=True)
class Matrix:
    """Coefficients between ``names``, of which the first ``inputs`` are inputs.

    Cells weaker than ``threshold`` fade. ``doubtful`` marks those that could be zero.
    """

    names: list[str]
    inputs: int
    values: NDArray[np.float64]
    threshold: float = 0.0
    doubtful: NDArray[np.bool_] | None = None

    @property
    def size(self) -> int:
        return len(self.names)

    @cached_property
    def strong(self) -> NDArray[np.bool_]:
        return np.abs(self.values) >= self.threshold

    @cached_property
    def _numbered(self) -> NDArray[np.bool_]:
        return self.strong & (np.abs(self.values) >= _WEAKEST_NUMBERED)

    @property
    def doubt_mark(self) -> str:
        """How the doubtful cells look, for a legend."""
        if self.size > _MOST_MARKED:
            return "pale grey"
        return "• or (brackets)" if self.size <= _MOST_NUMBERED else "•"

    def raster(self) -> Raster:
        undefined = np.isnan(self.values)
        shade = np.rint((np.where(undefined, 0, self.values).clip(-1, 1) + 1) * _STEPS)
        cells = shade.astype(np.uint8) + np.uint8(_FADED) * ~self.strong
        doubtful = np.zeros_like(undefined) if self.doubtful is None else self.doubtful & ~undefined
        cells[undefined] = _UNDEFINED
        if self.size > _MOST_MARKED:
            cells[doubtful] = _BLANK
            return Raster(cells, _COLOURS)

        side = 3 * _CELL if self.size <= _MOST_NUMBERED else _CELL
        blocks = np.repeat(cells, side * side).reshape(self.size, self.size, side, side)
        blocks[:, :, -1, :] = blocks[:, :, :, -1] = _GAP
        middle, bar = slice(side // 2 - 1, side // 2 + 1), slice(side // 2 - 3, side // 2 + 3)
        if self.size <= _MOST_NUMBERED:
            dot = slice(side // 2 - 2, side // 2 + 1)
            blocks[doubtful & ~self._numbered, dot, dot] = _DOT
        else:
            # The sign as a shape, so that colour is not the only signal.
            signed = self.strong & ~doubtful & (np.abs(self.values) >= 0.3)
            blocks[signed, middle, bar] = _SIGN
            blocks[signed & (self.values > 0), bar, middle] = _SIGN
            blocks[doubtful, middle, middle] = _DOT
        return Raster(blocks.swapaxes(1, 2).reshape(self.size * side, -1), _COLOURS)

    def numbers(self) -> list[tuple[int, int, str, bool]]:
        """Row, column, text and darkness of each cell that shows its value."""
        if self.size > _MOST_NUMBERED:
            return []
        cells = []
        for row, column in np.argwhere(self._numbered).tolist():
            value = self.values[row, column]
            text = f"{value:z.2f}".replace("1.00", "1").replace("0.", ".").replace("-", "−")
            if self.doubtful is not None and self.doubtful[row, column]:
                text = f"({text})"
            cells.append((row, column, text, bool(abs(value) > 0.72)))
        return cells

    def labelled(self) -> list[int]:
        """The variables whose names fit: all, or the most strongly tied ones that keep apart."""
        if self.size <= _MOST_LABELS:
            return list(range(self.size))
        strength = np.nan_to_num(np.abs(self.values))
        np.fill_diagonal(strength, 0)
        if 0 < self.inputs < self.size:
            across = strength[self.inputs :, : self.inputs]
            best = np.concatenate([across.max(axis=0), across.max(axis=1)])
        else:
            best = strength.max(axis=0)
        room = int(np.ceil(self.size / _MOST_LABELS))
        free, chosen = np.ones(self.size, dtype=bool), []
        for place in np.argsort(-best, kind="stable").tolist():
            if free[place]:
                chosen.append(place)
                free[max(place - room + 1, 0) : place + room] = False
        return sorted(chosen)

    def draw(self, axes: "Axes", scale_title: str) -> None:
        from matplotlib.cm import ScalarMappable
        from matplotlib.colors import ListedColormap, Normalize

        axes.imshow(self.raster().rgba(), extent=(0, self.size, self.size, 0))
        places = self.labelled()
        names = [shortened(self.names[place], 24) for place in places]
        text_size = 8 if self.size <= _MOST_NUMBERED else 6
        axes.set_xticks(np.add(places, 0.5), names, rotation=90, fontsize=text_size)
        axes.set_yticks(np.add(places, 0.5), names, fontsize=text_size)
        axes.tick_params(length=0)
        axes.spines[:].set_visible(False)
        if 0 < self.inputs < self.size:
            axes.axhline(self.inputs, color=palette.NEUTRAL)
            axes.axvline(self.inputs, color=palette.NEUTRAL)
        for row, column, text, dark in self.numbers():
            colour, size = "white" if dark else "black", min(9, 90 / self.size)
            axes.text(column + 0.5, row + 0.5, text, ha="center", va="center", c=colour, size=size)
        shades = _COLOURS[:_FADED] / 255
        on_white = 1 - shades[:, 3:] * (1 - shades[:, :3])
        scale = ScalarMappable(Normalize(-1, 1), ListedColormap(on_white))
        axes.figure.colorbar(scale, ax=axes, shrink=0.7, label=scale_title)
