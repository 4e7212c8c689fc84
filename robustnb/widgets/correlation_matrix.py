"""The correlation matrix with a threshold, its ranked pairs and their anthill plots."""

from collections.abc import Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import ipywidgets
import numpy as np
import pandas as pd
import traitlets
import xarray as xr

from robustnb._text import counted, quoted
from robustnb.errors import InputError
from robustnb.plots.anthill import anthill
from robustnb.plots.axis import Axis
from robustnb.plots.matrix import Matrix
from robustnb.robustness.correlation import correlation
from robustnb.robustness.ranking import check_threshold, cluster_order, inputs_above, ranked_pairs
from robustnb.widgets.analysis_widget import Choice
from robustnb.widgets.parts.anthill_view import AnthillView
from robustnb.widgets.parts.browser import Markup, button, clipped, signed, signed_bar
from robustnb.widgets.parts.layout import box, control, menu
from robustnb.widgets.parts.matrix_view import MatrixView
from robustnb.widgets.study_widget import StudyWidget

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_METHODS = {"pearson": "Pearson", "spearman": "Spearman", "quadratic": "Quadratic"}
_ORDERS = {"table": "as in the table", "cluster": "by clusters"}
_PAIRS_LISTED = 40


class CorrelationMatrix(StudyWidget):
    """Which variables move together, and which inputs matter.

    Cells with |r| below ``threshold`` fade. A click on a cell, or setting ``pair`` to the names
    (x, y), opens that anthill plot. ``result`` is the Dataset of ``rn.correlation``.

    >>> import robustnb as rn
    >>> inputs = {"a": rn.Normal(mean=5, std=1), "b": rn.Normal(mean=5, std=1)}
    >>> runs = rn.evaluate(lambda a, b: 3 * a + b, rn.sample(inputs, 50, rng=1))
    >>> w = rn.widgets.CorrelationMatrix(runs)
    >>> w.sentence
    "1 of 2 inputs correlates above 0.5 with a response: 'a'."
    >>> w.threshold = 0.2
    >>> w.important_inputs
    ['a', 'b']
    """

    threshold = traitlets.Any(0.5, help="The weakest |r| that counts, from 0 to 1.")
    method = Choice(_METHODS, help="The coefficient.")
    order = Choice(_ORDERS, help="The order of rows and columns.")
    hide_unimportant = traitlets.Bool(False, help="Hide the inputs below the threshold.")
    all_pairs = traitlets.Bool(False, help="Also rank input-input and response-response pairs.")
    pair = traitlets.Any(None, help="The names (x, y) of the anthill plot.")
    important_inputs = traitlets.List(
        traitlets.Unicode(), read_only=True, help="Inputs at the threshold or above, best first."
    )

    _state = ("threshold", "method", "order", "hide_unimportant", "all_pairs", "pair")

    def __init__(
        self,
        runs: xr.Dataset,
        *,
        threshold: float = 0.5,
        method: str = "pearson",
        order: str = "table",
        hide_unimportant: bool = False,
        all_pairs: bool = False,
        pair: tuple[str, str] | None = None,
    ) -> None:
        super().__init__(runs)
        self._matrix = MatrixView(self._cell_text, self._guard(self._cell_picked))
        self._anthill = AnthillView(self._guard(self._select))
        self._pair_list = Markup("rn-list rn-pairs", on_click=self._guard(self._pair_picked))
        self._listed: list[tuple[str, str]] = []
        self._following_pair = False
        self._pair_caption = Markup("rn-caption")
        self._axes = [self._variable_menu(name) for name in "xy"]
        for axis in self._axes:
            axis.observe(self._guard(self._axis_picked), "value")
        slider = self._slider_of("threshold", Axis("Threshold", 0, 1), 100, "rn-threshold")
        controls = {
            "method": menu("Coefficient", _METHODS),
            "order": menu("Order", _ORDERS),
            "hide_unimportant": control(ipywidgets.Checkbox, "Hide unimportant", indent=False),
        }
        every_pair = control(ipywidgets.Checkbox, "Rank all kinds of pair", indent=False)
        for name, widget in {**controls, "all_pairs": every_pair}.items():
            self._bind(name, widget)
        plot = box(
            "rn-column rn-pair-plot",
            box("rn-row", *self._axes),
            self._pair_caption,
            self._anthill.widget,
        )
        self._body.children = [
            box("rn-row", slider, *controls.values()),
            box(
                "rn-split",
                self._matrix.widget,
                box("rn-column rn-beside", plot, self._pair_list, every_pair),
            ),
        ]
        self._start(
            threshold=threshold,
            method=method,
            order=order,
            hide_unimportant=hide_unimportant,
            all_pairs=all_pairs,
            pair=pair,
        )
        self._refresh_on("method")
        self._repaint_on(["threshold", "hide_unimportant", "order"], self._paint_matrix)
        self._repaint_on("all_pairs", self._paint_list)
        self._repaint_on("pair", self._paint_pair)

    @property
    def pairs(self) -> pd.DataFrame:
        """The pairs at the threshold or above, strongest first: x, y, r, low, high, significant."""
        return self._ranked(self.threshold)

    @traitlets.validate("threshold")
    def _check_threshold(self, proposal: Any) -> float:
        check_threshold(proposal.value)
        return float(proposal.value)

    @traitlets.validate("pair")
    def _check_pair(self, proposal: Any) -> tuple[str, str] | None:
        pair = proposal.value
        if pair is None:
            return None
        if isinstance(pair, str) or not isinstance(pair, Sequence) or len(pair) != 2:
            raise InputError(f"pair takes two names, as in ('force', 'stress'), not {pair!r}.")
        return self._known(pair[0]), self._known(pair[1])

    def _compute(self) -> xr.Dataset:
        self.set_trait("important_inputs", [])
        result = correlation(self.runs, self.method)  # type: ignore[arg-type]
        self._names: list[str] = result["row"].values.tolist()
        self._inputs = int((result["row_role"] == "input").sum())
        self._has_both_roles = 0 < self._inputs < len(self._names)
        self._orders = {"table": np.arange(len(self._names))}
        self._arranged: tuple[list[int], Matrix] | None = None
        return result

    def _paint(self) -> None:
        self._paint_matrix()
        if self.pair is None:
            strongest = self._ranked(0, most=1)
            fallback = self._names[0], self._names[-1]
            self.pair = (strongest.x[0], strongest.y[0]) if len(strongest) else fallback
        self._paint_pair()

    def _ranked(self, threshold: float, most: int | None = None) -> pd.DataFrame:
        if self.result is None:
            return pd.DataFrame(columns=["x", "y", "r", "low", "high", "significant"])
        across = self._has_both_roles and not self.all_pairs
        kinds: Any = "input-response" if across else "all"
        return ranked_pairs(self.result, threshold, kinds=kinds, most=most)

    def _paint_matrix(self) -> None:
        important = inputs_above(self.result, self.threshold)
        self.set_trait("important_inputs", important)
        matrix = replace(self._arrangement(set(important)), threshold=self.threshold)
        self._matrix.show(matrix, f"{_METHODS[self.method]} r")
        self._say(self._meaning(important))
        self._paint_list()

    def _arrangement(self, important: set[str]) -> Matrix:
        if self.order not in self._orders:
            self._orders[self.order] = cluster_order(self.result)
        places = self._orders[self.order].tolist()
        if self.hide_unimportant and self._has_both_roles:
            places = [p for p in places if p >= self._inputs or self._names[p] in important]
        if self._arranged is None or self._arranged[0] != places:
            cells = np.ix_(places, places)
            matrix = Matrix(
                [self._names[place] for place in places],
                sum(place < self._inputs for place in places),
                self.result["r"].values[cells],
                doubtful=~self.result["significant"].values[cells],
            )
            self._arranged = places, matrix
        return self._arranged[1]

    def _meaning(self, important: list[str]) -> str:
        level = f"above {self.threshold:g}"
        if not self._has_both_roles:
            lacking = "responses" if self._inputs else "inputs"
            count = len(self.pairs)
            verb = "correlates" if count == 1 else "correlate"
            return f"{counted(count, 'pair')} {verb} {level}; this study has no {lacking}."
        verb = "correlates" if len(important) == 1 else "correlate"
        sentence = f"{len(important)} of {counted(self._inputs, 'input')} {verb} {level}"
        if not important:
            return f"{sentence} with a response. Lower the threshold, or try another coefficient."
        return f"{sentence} with a response: {quoted(important, 5)}."

    def _paint_list(self) -> None:
        pairs = self._ranked(self.threshold, most=_PAIRS_LISTED + 1)
        self._listed = list(zip(pairs.x, pairs.y, strict=True))[:_PAIRS_LISTED]
        rows = [
            button(
                str(place),
                f"{clipped(row.x)}{clipped(row.y)}{signed_bar(row.r)}<b>{signed(row.r)}</b>"
                f"<small>{signed(row.low)} to {signed(row.high)}"
                f"{'' if row.significant else ' •'}</small>",
                style="rn-pair",
                pressed=(row.x, row.y) == self.pair,
            )
            for place, row in enumerate(pairs[:_PAIRS_LISTED].itertuples())
        ]
        count = counted(len(rows), "pair")
        title = f"The strongest {count}" if len(pairs) > _PAIRS_LISTED else count
        self._pair_list.html = (
            f"<h4>{title} above {self.threshold:g}<small>r and its 95 % interval</small></h4>"
            + "".join(rows)
        )
        if self.pair:
            x, y = self.pair
            self._matrix.outline([(y, x)] if self.method == "quadratic" else [(y, x), (x, y)])

    def _paint_pair(self) -> None:
        if self.pair is None:
            self._paint()
            return
        x, y = self.pair
        self._anthill.show(anthill(self.runs, x, y), self.selected)
        self._pair_caption.html = clipped(self._coefficient_text(y, x))
        self._following_pair = True
        self._axes[0].value, self._axes[1].value = x, y
        self._following_pair = False
        self._paint_list()

    def _highlight(self) -> None:
        self._anthill.highlight(self.selected)

    def _coefficient_text(self, row: str, column: str) -> str:
        cell = self._names.index(row), self._names.index(column)
        r = self.result["r"].values[cell]
        if np.isnan(r):
            return "No correlation is defined: a variable is constant or has too few values."
        low, high = map(signed, self.result["interval"].values[cell])
        doubt = "" if self.result["significant"].values[cell] else "; could be zero"
        return f"r = {signed(r)} (95 % interval {low} to {high}{doubt})"

    def _cell_text(self, row: str, column: str) -> str:
        return f"{row} against {column}\n{self._coefficient_text(row, column)}"

    def _cell_picked(self, row: str, column: str) -> None:
        # The cause belongs on the x axis, on whichever side of the diagonal the click fell.
        mirrored = self._names.index(row) < self._inputs <= self._names.index(column)
        self.pair = (row, column) if mirrored and self.method != "quadratic" else (column, row)

    def _pair_picked(self, key: str) -> None:
        self.pair = self._listed[int(key)]

    def _axis_picked(self, _change: object) -> None:
        if not self._following_pair:
            self.pair = self._axes[0].value, self._axes[1].value

    def _draw(self, figure: "Figure") -> None:
        assert self._matrix.matrix and self._anthill.plot
        left, right = figure.subplots(1, 2, width_ratios=(5, 4))
        self._matrix.matrix.draw(left, f"{_METHODS[self.method]} r")
        self._anthill.plot.draw(right, self.selected)
        right.set_title(self._coefficient_text(self.pair[1], self.pair[0]))

    def _numbers_shown(self) -> pd.DataFrame:
        return ranked_pairs(self.result, 0, kinds="all")

    def _analysis_code(self, runs: str) -> str:
        return f"rn.correlation({runs}, method={self.method!r})"
