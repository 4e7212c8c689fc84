"""A matrix of coefficients with names, values on hover and cells that can be clicked."""

from collections.abc import Callable
from html import escape
from typing import Any

import bqplot
import numpy as np
import traitlets

from robustnb.plots import palette
from robustnb.plots.axis import Axis
from robustnb.plots.matrix import Matrix
from robustnb.widgets.parts.browser import BrowserPart, Markup, asset, legend
from robustnb.widgets.parts.chart import Chart, Picture, set_points
from robustnb.widgets.parts.layout import box

_UNIT = Axis("", 0.0, 1.0)
_NO_MARGIN = dict.fromkeys(("top", "right", "bottom", "left"), 0)


class _Overlay(BrowserPart):
    _esm = asset("matrix_overlay.js")
    size = traitlets.Int(1).tag(sync=True)
    labels = traitlets.Unicode().tag(sync=True)
    numbers = traitlets.Unicode().tag(sync=True)


class MatrixView:
    """``describe`` and ``on_pick`` get the names of a cell's row and column."""

    def __init__(
        self, describe: Callable[[str, str], str], on_pick: Callable[[str, str], None] | None = None
    ) -> None:
        self._describe, self._on_pick = describe, on_pick
        chart = Chart(margin=_NO_MARGIN, axes=False)
        self._picture = Picture(chart)
        self._dividers = chart.add(bqplot.Lines, colors=[palette.NEUTRAL], stroke_width=2)
        self._outline = chart.add(bqplot.Lines, colors=[palette.SELECTED], stroke_width=3)
        self._overlay = _Overlay(_dom_classes=["rn-overlay"])
        self._overlay.on("hover", self._hovered)
        self._overlay.on("pick", self._picked)
        self._legend = Markup("rn-legend")
        self.matrix: Matrix | None = None
        cells = box("rn-cells rn-pickable" if on_pick else "rn-cells", chart.figure, self._overlay)
        self.widget = box("rn-column rn-matrix", cells, self._legend)

    def show(self, matrix: Matrix, scale_title: str) -> None:
        self._picture.show(matrix.raster(), _UNIT, _UNIT)
        with self._overlay.hold_sync():
            if self.matrix is None or matrix.values is not self.matrix.values:
                self._overlay.size, self._overlay.labels = matrix.size, _labels(matrix)
            self._overlay.numbers = _numbers(matrix)
        self.matrix = matrix
        edge = matrix.inputs / matrix.size if matrix.inputs % matrix.size else np.nan
        set_points(self._dividers, [edge, edge, 0, 0, 1], [0, 1, np.nan, 1 - edge, 1 - edge])
        keys = [f'{escape(scale_title)} −1 <i class="rn-scale"></i> +1']
        if matrix.doubtful is not None:
            keys.append(f"{matrix.doubt_mark}: the runs cannot tell it from zero")
        if np.isnan(matrix.values.diagonal()).any():
            keys.append('<b class="rn-neutral">■</b> constant')
        self._legend.html = legend(*keys)

    def outline(self, cells: list[tuple[str, str]]) -> None:
        """Frame the cells with these names of row and column, as far as they are shown."""
        names = self.matrix.names if self.matrix else []
        x, y = [], []
        for row, column in cells:
            if row in names and column in names:
                x += list(names.index(column) + np.array([0, 1, 1, 0, 0, 1, 1]))
                y += list(names.index(row) + np.array([0, 0, 1, 1, 0, 0, np.nan]))
        set_points(self._outline, np.divide(x, len(names)), 1 - np.divide(y, len(names)))

    def _names_at(self, cell: Any) -> tuple[str, str] | None:
        # The matrix may have shrunk while the message was on its way.
        names = self.matrix.names if self.matrix else []
        return (names[cell[0]], names[cell[1]]) if max(cell) < len(names) else None

    def _hovered(self, cell: Any) -> None:
        if names := self._names_at(cell):
            self._overlay.send({"cell": cell, "text": self._describe(*names)})

    def _picked(self, cell: Any) -> None:
        if self._on_pick and (names := self._names_at(cell)):
            self._on_pick(*names)


def _labels(matrix: Matrix) -> str:
    places = matrix.labelled()
    size = " rn-small" if matrix.size > 24 else ""
    parts = []
    for place in places:
        name, at = escape(matrix.names[place]), 100 * (place + 0.5) / matrix.size
        role = " rn-response" if place >= matrix.inputs else ""
        parts += [
            f'<span class="rn-{kind}-name{role}{size}" style="{side}:{at:.3f}%" title="{name}">'
            f"{name}</span>"
            for kind, side in (("row", "top"), ("column", "left"))
        ]
    split = 100 * matrix.inputs / matrix.size
    for role, start, width in (("inputs", 0, split), ("responses", split, 100 - split)):
        if width:
            style = f"left:{start:.3f}%;width:{width:.3f}%"
            parts.append(f'<span class="rn-block rn-{role}" style="{style}">{role}</span>')
    return "".join(parts)


def _numbers(matrix: Matrix) -> str:
    share = 100 / matrix.size
    cells = "".join(
        f'<span class="rn-number{" rn-dark" if dark else ""}" '
        f'style="top:{(row + 0.5) * share:.2f}%;left:{(column + 0.5) * share:.2f}%">{text}</span>'
        for row, column, text, dark in matrix.numbers()
    )
    return f'<div style="font-size:min(14px, {0.36 * share:.2f}cqw)">{cells}</div>'
