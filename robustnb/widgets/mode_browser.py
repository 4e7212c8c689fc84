"""The modes of the correlation matrix, one at a time."""

from numbers import Integral
from typing import TYPE_CHECKING, Any

import bqplot
import ipywidgets
import numpy as np
import pandas as pd
import traitlets
import xarray as xr

from robustnb._text import counted, number, percent
from robustnb.errors import InputError
from robustnb.plots import palette
from robustnb.plots.anthill import anthill_of_points
from robustnb.plots.matrix import Matrix
from robustnb.plots.modes import Scree, draw_loadings, scree, strongest_loadings
from robustnb.robustness.modes import mode_matrix, mode_members, mode_sentence
from robustnb.robustness.pca import pca
from robustnb.widgets.parts.anthill_view import AnthillView
from robustnb.widgets.parts.browser import (
    Markup,
    clipped,
    heading,
    legend,
    prose,
    signed,
    signed_bar,
)
from robustnb.widgets.parts.chart import Chart, set_points
from robustnb.widgets.parts.layout import box, control
from robustnb.widgets.parts.matrix_view import MatrixView
from robustnb.widgets.study_widget import StudyWidget

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_WEAKEST_SHOWN = 0.1  # of the largest loading: a hundredth of its weight in the mode


class ModeBrowser(StudyWidget):
    """Which groups of inputs and responses move together.

    Choose a ``mode`` with the slider or in the scree plot. ``result`` is the Dataset of
    ``rn.pca``, and ``matrix`` is the mode's dyadic product.

    >>> import robustnb as rn
    >>> w = rn.widgets.ModeBrowser(rn.examples.frame().run())
    >>> w.mode = 2
    >>> w.matrix.shape
    (15, 15)
    """

    mode = traitlets.Any(1, help="The mode that is shown, counted from 1.")

    hide_unimportant = traitlets.Bool(False, help="Show only the mode's strongest variables.")

    _state = ("mode", "hide_unimportant")

    def __init__(self, runs: xr.Dataset, *, mode: int = 1, hide_unimportant: bool = False) -> None:
        super().__init__(runs)
        self._slider = control(ipywidgets.IntSlider, "Mode", "rn-mode", min=1, max=1)
        hide = control(ipywidgets.Checkbox, "Hide unimportant", indent=False)
        self._share = Markup("rn-caption")
        self._scree = _ScreeView(self._guard(lambda mode: setattr(self, "mode", mode)))
        self._matrix = MatrixView(self._cell_text)
        self._loadings = Markup("rn-loadings")
        self._scores = AnthillView(self._guard(self._select))
        self._body.children = [
            box("rn-row", self._slider, hide, self._share),
            box(
                "rn-split",
                box(
                    "rn-column",
                    heading("The mode's part of the correlation matrix", "dyadic product"),
                    self._matrix.widget,
                ),
                box(
                    "rn-column rn-beside",
                    self._scree.widget,
                    self._loadings,
                    heading("The runs in this mode", "scores"),
                    self._scores.widget,
                ),
            ),
        ]
        self._start(hide_unimportant=hide_unimportant)
        if self.result is not None:
            self.mode = mode
            self._paint()
        self._bind("mode", self._slider)
        self._bind("hide_unimportant", hide)
        self._repaint_on(["mode", "hide_unimportant"], self._paint)

    @property
    def matrix(self) -> xr.DataArray | None:
        """The dyadic product of the mode that is shown."""
        return None if self.result is None else mode_matrix(self.result, self.mode)

    @traitlets.validate("mode")
    def _check_mode(self, proposal: Any) -> int:
        mode, last = proposal.value, self._slider.max
        if not (isinstance(mode, Integral) and 1 <= int(mode) <= last):
            raise InputError(f"There is no mode {mode!r}. Choose from 1 to {last}.")
        return int(mode)

    def _compute(self) -> xr.Dataset:
        result = pca(self.runs)
        self.mode = min(self.mode, result.sizes["mode"])
        self._slider.max = result.sizes["mode"]
        return result

    def _paint(self) -> None:
        result, place = self.result, self.mode - 1
        self._say(mode_sentence(result, self.mode))
        eigenvalue = result["eigenvalue"].values[place]
        low, high = (number(bound, 3) for bound in result["eigenvalue_interval"].values[place])
        together = percent(result["explained"].values[: self.mode].sum())
        self._share.html = prose(
            f"Eigenvalue {number(eigenvalue, 3)} (95 % interval {low} to {high}). Up to here, "
            f"{self.mode} of {counted(result.sizes['mode'], 'mode')} hold {together}."
        )
        self._scree.show(scree(result, self.mode))
        self._matrix.show(self._shown_matrix(), "part of r")
        self._paint_loadings()
        other = min(2, result.sizes["mode"]) if self.mode == 1 else 1
        scores = anthill_of_points(
            (f"score in mode {self.mode}", f"score in mode {other}"),
            result["score"].transpose("sample", "mode").values[:, [place, other - 1]],
            result["sample"].values,
        )
        self._scores.show(scores, self.selected)

    def _shown_matrix(self) -> Matrix:
        names, values = self.result["variable"].values, mode_matrix(self.result, self.mode).values
        shown = np.ones(len(names), dtype=bool)
        if self.hide_unimportant:
            groups = strongest_loadings(self.result, self.mode).values()
            loadings = {name: abs(value) for group, _ in groups for name, value in group.items()}
            weakest = _WEAKEST_SHOWN * max(loadings.values())
            shown = np.isin(names, [name for name, size in loadings.items() if size >= weakest])
        inputs = int((self.result["role"].values[shown] == "input").sum())
        return Matrix(names[shown].tolist(), inputs, values[np.ix_(shown, shown)])

    def _paint_loadings(self) -> None:
        members = {name for group in mode_members(self.result, self.mode) for name in group}
        columns = []
        for role, (loadings, count) in strongest_loadings(self.result, self.mode).items():
            rows = "".join(
                f'<div class="rn-loading{" rn-member" if name in members else ""}">'
                f"{clipped(name)}{signed_bar(value)}<span>{signed(value)}</span></div>"
                for name, value in loadings.items()
            )
            part = f"{len(loadings)} of {count} " if count > len(loadings) else ""
            columns.append(
                f"<div><h4>{role.capitalize()}s<small>{part}loadings</small></h4>{rows}</div>"
            )
        self._loadings.html = "".join(columns)

    def _highlight(self) -> None:
        self._scores.highlight(self.selected)

    def _cell_text(self, row: str, column: str) -> str:
        assert self._matrix.matrix
        names = self._matrix.matrix.names
        value = self._matrix.matrix.values[names.index(row), names.index(column)]
        return f"{row} against {column}\nmode {self.mode} adds {signed(value)} to r"

    def _draw(self, figure: "Figure") -> None:
        assert self._matrix.matrix and self._scores.plot
        figure.set_figheight(7.5)
        axes = figure.subplot_mosaic("AB;AC;DC", width_ratios=(5, 3), height_ratios=(2, 2, 2))
        self._matrix.matrix.draw(axes["A"], "part of r")
        axes["A"].set_title(f"Mode {self.mode}")
        scree(self.result, self.mode).draw(axes["B"])
        draw_loadings(axes["C"], self.result, self.mode)
        self._scores.plot.draw(axes["D"], self.selected)

    def _numbers_shown(self) -> pd.DataFrame:
        result = self.result
        names = ["eigenvalue", "explained", *result["variable"].values]
        values = np.column_stack([result["eigenvalue"], result["explained"], result["loading"]])
        table = pd.DataFrame(values.T, columns=[f"mode {mode}" for mode in result["mode"].values])
        table.insert(0, "role", ["", "", *result["role"].values])
        table.insert(0, "variable", names)
        return table

    def _analysis_code(self, runs: str) -> str:
        return f"rn.pca({runs})"


class _ScreeView:
    """The share of each mode. The whole column above a bar takes the click, as bars can be tiny."""

    def __init__(self, on_pick: Any) -> None:
        self._chart = Chart()
        self._bars = self._chart.add(bqplot.Bars, padding=0.2, color_mode="group")
        self._noise = self._chart.add(bqplot.Lines, colors=[palette.NEUTRAL], line_style="dashed")
        self._columns = self._chart.add(
            bqplot.Bars, padding=0, colors=[palette.SELECTED], opacity_mode="group"
        )
        self._columns.interactions = {"click": "select"}
        self._columns.on_element_click(lambda _mark, event: on_pick(int(event["data"]["x"])))
        keys = legend('<b class="rn-neutral">╍</b> what chance alone gives', "Click a mode.")
        self.widget = box(
            "rn-column rn-scree",
            heading("How much each mode holds", "scree plot"),
            self._chart.figure,
            Markup("rn-legend", html=keys),
        )

    def show(self, plot: Scree) -> None:
        self._chart.frame(plot.x, plot.y, whole="x")
        chosen = plot.modes == plot.mode
        self._bars.colors = np.where(chosen, palette.SELECTED, palette.RUNS).tolist()
        self._columns.opacities = np.where(chosen, 0.15, 0.0).tolist()
        set_points(self._bars, plot.modes, plot.shares)
        set_points(self._noise, plot.modes, plot.noise)
        set_points(self._columns, plot.modes, np.full(len(plot.modes), plot.y.high))
