"""The shares of variance that inputs cause: a matrix over the responses, and a Pareto chart."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import NDArray

from robustnb._text import counted, listing, number
from robustnb.plots import palette
from robustnb.plots.export import shortened
from robustnb.probability.arguments import Floats
from robustnb.sensitivity.mop.result import MOP

if TYPE_CHECKING:
    from matplotlib.axes import Axes

MATTERS = 0.01  # of a response's variance
_INVISIBLE = 0.0005  # rounds to 0.0 %
_MOST_COLUMNS, _MOST_BARS, _MOST_STATIC_ROWS = 20, 12, 12


@dataclass(frozen=True)
class Effects:
    """``main`` and ``total`` are shares of the variance, with a row for each response.

    From a metamodel they are its indices times the ``cop``. From runs of the model itself there
    is no CoP. ``bounds`` and ``main_bounds`` are the intervals of ``total`` and of ``main``.
    """

    responses: list[str]
    inputs: list[str]
    main: Floats
    total: Floats
    bounds: Floats
    shapley: bool
    reliable: NDArray[np.bool_]
    cop: Floats | None = None
    main_bounds: Floats | None = None

    @property
    def measure(self) -> str:
        index = "Shapley effect" if self.shapley else "total Sobol index"
        return index if self.cop is None else f"CoP × {index}"

    def is_defined(self, row: int) -> bool:
        return not np.isnan(self.total[row]).all()

    def could_be_zero(self, row: int, column: int) -> bool:
        # A metamodel has already dropped the inputs whose effect is in doubt.
        if self.cop is None and self.bounds[row, column, 0] <= 0:
            return True
        return not self.total[row, column] >= _INVISIBLE

    def ranking(self, row: int) -> list[int]:
        """The columns of all inputs, strongest first."""
        return np.argsort(-np.nan_to_num(self.total[row]), kind="stable").tolist()

    def important(self, row: int) -> list[int]:
        strong = [column for column in self.ranking(row) if self.total[row, column] >= MATTERS]
        return [column for column in strong if not self.could_be_zero(row, column)]

    def bars(self, row: int) -> list[int]:
        """The columns of the Pareto chart."""
        return [c for c in self.ranking(row) if self.total[row, c] >= _INVISIBLE][:_MOST_BARS]

    def columns(self) -> list[int]:
        """The columns of the matrix, strongest first. Of many, the idle ones are left out."""
        strength = np.nan_to_num(self.total).max(axis=0)
        order = np.argsort(-np.nansum(self.total, axis=0), kind="stable")
        if len(order) > _MOST_BARS:
            order = order[strength[order] >= _INVISIBLE]
        return order[:_MOST_COLUMNS].tolist()

    def rest(self, shown: list[int], row: int | None = None) -> str:
        """A sentence on the inputs that are not among ``shown``."""
        hidden = np.delete(self.total if row is None else self.total[[row]], shown, axis=1)
        if not hidden.size:
            return ""
        count, most = hidden.shape[1], np.nan_to_num(hidden).max()
        size = f"{share_text(most)} % or less" if most >= _INVISIBLE else "no effect found"
        return f"{counted(count, 'other input' if shown else 'input')}: {size}."

    def sentence(self, row: int) -> str:
        name = self.responses[row]
        if not self.is_defined(row):
            cause = "or too few runs succeeded, " * (self.cop is None)
            return f"'{name}' is the same in all runs, {cause}so it has no indices."
        strong, quality = self.important(row), ""
        if self.cop is not None:
            quality = f" (CoP {cop_digits(self.cop[row])})"
        text = f"No input is found to matter for '{name}'{quality}"
        if strong:
            parts = [(f"'{self.inputs[c]}'", f"{share_text(self.total[row, c])} %") for c in strong]
            first = "{} drives {} of its variance".format(*parts[0])
            shares = listing([first, *map(" ".join, parts[1:3])])
            count = f"{len(strong)} of {counted(len(self.inputs), 'input')}"
            verb = "matters" if len(strong) == 1 else "matter"
            text = f"{count} {verb} for '{name}'{quality}: {shares}"
        return f"{text}." if self.reliable[row] else f"{text}, but that is unreliable."

    def draw_matrix(self, axes: "Axes", row: int) -> None:
        first = row // _MOST_STATIC_ROWS * _MOST_STATIC_ROWS
        rows, columns = range(len(self.responses))[first:][:_MOST_STATIC_ROWS], self.columns()
        axes.set_title(f"Share of each response's variance [%], {self.measure}")
        if not columns:
            axes.set_axis_off()
            return
        colours = np.empty((len(rows), len(columns), 4))
        for (i, j), value in np.ndenumerate(self.total[np.ix_(rows, columns)]):
            colours[i, j] = np.array(palette.rgba(palette.RUNS, shade(value))) / 255
            text = "·" if self.could_be_zero(rows[i], columns[j]) else share_text(value)
            axes.text(j, i, text, ha="center", va="center")
        axes.imshow(colours, aspect="auto")
        names = [shortened(self.inputs[column], 18) for column in columns]
        crowded = len(names) * max(map(len, names)) > 120
        axes.set_xticks(range(len(names)), names, rotation=90 * crowded)
        axes.set_yticks(range(len(rows)), [self._row_title(each) for each in rows])
        axes.tick_params(length=0)
        axes.spines[:].set_visible(False)

    def draw_pareto(self, axes: "Axes", row: int) -> None:
        columns = self.bars(row)
        places, total = np.arange(len(columns)), 100 * self.total[row, columns]
        label = "Shapley effect" if self.shapley else "main effect"
        if not self.shapley:
            style = {"color": "none", "edgecolor": palette.RUNS, "hatch": "////"}
            axes.barh(places, total, 0.7, label="total effect", **style)  # type: ignore[arg-type]
        axes.barh(places, 100 * self.main[row, columns], 0.7, color=palette.RUNS, label=label)
        low, high = 100 * self.bounds[row, columns].T
        axes.hlines(places, low, high, color="black", linewidth=1, label="interval")
        axes.set_yticks(places, [shortened(self.inputs[column], 24) for column in columns])
        axes.set(xlabel="share of variance [%]", xlim=(0, None))
        axes.set(ylim=(max(len(columns), 4) - 0.4, -0.6))
        axes.set_title(f"Effects on {shortened(self.responses[row], 20)}")
        if columns:
            axes.legend(loc="lower right")

    def _row_title(self, row: int) -> str:
        name = shortened(self.responses[row], 24)
        if self.cop is None or not self.is_defined(row):
            return name
        doubt = "" if self.reliable[row] else ", unreliable"
        return f"{name} (CoP {cop_digits(self.cop[row])}{doubt})"


def effects_of(result: MOP | xr.Dataset) -> Effects:
    """From the result of ``rn.mop`` or of ``rn.sobol``."""
    if isinstance(result, MOP):
        cop = result.cop.values
        return Effects(
            list(result.responses),
            list(result.inputs),
            result.first_order.values * np.maximum(cop, 0)[:, None],
            result.importance.values,
            result.importance_interval.values,
            result.measure == "shapley",
            result.reliable.values,
            cop=cop,
        )
    main, total, main_bounds, bounds = (
        result[name].transpose("response", "input", ...).values
        for name in ("first_order", "total", "first_order_interval", "total_interval")
    )
    return Effects(
        [str(name) for name in result["response"].values],
        [str(name) for name in result["input"].values],
        main,
        total,
        bounds,
        result.attrs.get("measure") == "shapley",
        np.ones(len(total), dtype=bool),
        main_bounds=main_bounds,
    )


def indices_table(result: MOP | xr.Dataset) -> pd.DataFrame:
    """A row for each response and input."""
    bounded, plain = ["first_order", "total"], []
    if isinstance(result, MOP):
        bounded, plain = ["importance"], [*bounded, "cop", "reliable"]
    columns = {}
    for name in bounded:
        interval = getattr(result, f"{name}_interval")
        columns[name] = getattr(result, name)
        columns |= {f"{name}_{end}": interval.sel(bound=end, drop=True) for end in ("low", "high")}
    columns |= {name: getattr(result, name) for name in plain}
    table = xr.Dataset(columns).to_dataframe(["response", "input"]).reset_index()
    return table.assign(measure="shapley" if effects_of(result).shapley else "sobol")


def shade(share: float) -> float:
    """The opacity of a cell: a small share stays visible, and text readable on the largest."""
    return 0.8 * float(np.clip(np.nan_to_num(share), 0, 1)) ** 0.7


def share_text(share: float) -> str:
    """A share in per cent, without the sign.

    >>> share_text(0.6416), share_text(0.0068), share_text(-0.0001)
    ('64', '0.7', '0.0')
    """
    return f"{100 * share:z.{0 if abs(share) >= 0.0995 else 1}f}".replace("-", "−")


def cop_digits(cop: float) -> str:
    """A CoP that is never rounded up to 1.

    >>> cop_digits(0.8312), cop_digits(0.9971), cop_digits(0.99996), cop_digits(-12.34)
    ('0.83', '0.997', '> 0.999', '−12')
    """
    if cop > 0.999:
        return "> 0.999"
    text = f"{cop:z.{3 if cop > 0.99 else 2}f}" if cop > -10 else number(cop, 2)
    return text.replace("-", "−")
