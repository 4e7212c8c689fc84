"""The correlation matrix of inputs and responses, with confidence intervals."""

from collections.abc import Iterable
from dataclasses import replace
from typing import Literal

import numpy as np
import xarray as xr

from robustnb.errors import unknown_name, warn
from robustnb.robustness.coefficients import coefficient_interval, coefficient_matrix
from robustnb.robustness.standardize import BOUNDS, check_confidence, column_notes
from robustnb.samples.memory import require_memory_for_pairs
from robustnb.samples.run_table import RunTable, run_table

Method = Literal["pearson", "spearman", "quadratic"]

# A line goes through any two runs, and a parabola through any three.
_FEWEST_RUNS = {"pearson": 3, "spearman": 3, "quadratic": 4}
# At the peak, with the intervals and the sums behind them.
BYTES_A_PAIR = 110


def correlation(
    runs: xr.Dataset,
    method: Method = "pearson",
    *,
    variables: Iterable[str] | None = None,
    confidence: float = 0.95,
) -> xr.Dataset:
    """Correlate every variable with every other, inputs first.

    ``method`` is "pearson" (a straight line), "spearman" (any monotonic relation: Pearson's r of
    the ranks, with ties averaged) or "quadratic" (the root of the R^2 with which a parabola in
    ``column`` explains ``row``: from 0 to 1, and not symmetric).

    Returns a Dataset over ``row`` and ``column``:

    - ``r``, which is NaN in the row and column of a constant;
    - ``interval`` over ``bound``: Fisher's interval, widened where the fourth moments of the pair
      show that r scatters more than it does for normal data;
    - ``significant``: the interval leaves out zero. Each pair is judged by itself, so at 95 %
      confidence up to one unrelated pair in twenty is marked;
    - ``count``: the runs in which both variables have a value.

    >>> import robustnb as rn, xarray as xr
    >>> x = xr.DataArray([-2.0, -1.0, 0.0, 1.0, 2.0], dims="sample")
    >>> runs = xr.Dataset({"x": x, "y": x**2})
    >>> for method in ("pearson", "quadratic"):
    ...     r = rn.correlation(runs, method)["r"].sel(row="y", column="x")
    ...     print(f"{abs(float(r)):.3f}")
    0.000
    1.000
    """
    if not isinstance(method, str) or method not in _FEWEST_RUNS:
        raise unknown_name(method, _FEWEST_RUNS, "correlation method")
    check_confidence(confidence)
    table = inputs_first(
        run_table(runs, variables=variables, fewest=_FEWEST_RUNS[method], purpose="A correlation")
    )
    require_memory_for_pairs(len(table.columns), BYTES_A_PAIR)
    found = coefficient_matrix(table.values, method)
    found.r[found.count < _FEWEST_RUNS[method]] = np.nan
    bounds = coefficient_interval(found, method, confidence)
    notes = column_notes(
        table,
        if_constant="and cannot correlate with anything",
        if_missing="Each pair uses the runs in which both have a value; see 'count'",
    )
    warn(*notes)
    cell = ("row", "column")
    roles = [column.role for column in table.columns]
    return xr.Dataset(
        {
            "r": (cell, found.r),
            "interval": ((*cell, "bound"), bounds),
            "significant": (cell, (bounds[..., 0] > 0) | (bounds[..., 1] < 0)),
            "count": (cell, found.count.astype(int)),
            "constant": ("row", table.is_constant),
        },
        {
            "row": list(table.names),
            "column": list(table.names),
            "row_role": ("row", roles),
            "column_role": ("column", roles),
            "bound": BOUNDS,
        },
        {
            "method": method,
            "confidence": confidence,
            "runs": len(table.runs),
            "failed": table.failed,
            "warnings": notes,
        },
    )


def inputs_first(table: RunTable) -> RunTable:
    """The same table with the inputs moved to the front."""
    order = np.argsort(~table.is_input, kind="stable")
    if np.all(np.diff(order) > 0):
        return table
    columns = tuple(table.columns[place] for place in order)
    return replace(table, columns=columns, values=table.values[:, order])
