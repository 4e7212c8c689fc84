"""Mean, scatter and quantiles of each variable, with confidence intervals."""

from collections.abc import Iterable, Sequence

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from robustnb.errors import InputError, warn
from robustnb.robustness import intervals
from robustnb.robustness.standardize import (
    BOUNDS,
    Floats,
    check_confidence,
    column_notes,
    standardize,
)
from robustnb.samples.run_table import run_table


def describe(
    runs: xr.Dataset,
    *,
    variables: Iterable[str] | None = None,
    confidence: float = 0.95,
    quantiles: Sequence[float] = (0.05, 0.25, 0.5, 0.75, 0.95),
) -> xr.Dataset:
    """Describe the scatter of each input and response.

    Returns a Dataset over ``variable``. Read it with brackets, as in ``result["mean"]``, because
    ``result.mean`` is xarray's own method.

    - ``count``, ``mean``, ``std`` (divisor n - 1), ``min``, ``max``; ``skewness`` and excess
      ``kurtosis`` as SciPy's defaults give them (both 0 for a normal distribution);
    - ``cv`` = std / abs(mean). It is NaN, and ``cv_defined`` is False, where the runs cannot tell
      the mean from zero;
    - ``quantiles`` over ``quantile``, interpolated as NumPy's default does;
    - ``mean_interval``, ``std_interval``, ``cv_interval`` and ``quantile_interval`` over
      ``bound``. The first three allow for skewness and heavy tails. The last holds for any
      distribution, and is infinite on a side for which there are too few runs;
    - ``constant``: the variable is the same in every run.

    >>> import robustnb as rn, xarray as xr
    >>> runs = xr.Dataset({"stress": ("sample", [198.0, 200.0, 202.0])})
    >>> stress = rn.describe(runs).sel(variable="stress")
    >>> float(stress["mean"]), round(float(stress["cv"]), 6)
    (200.0, 0.01)
    """
    check_confidence(confidence)
    levels = _checked_levels(quantiles)
    table = run_table(runs, variables=variables, fewest=2, purpose="Describing the scatter")
    statistics = _moments(table.values, confidence)
    points, bounds = _quantiles(table.values, statistics["count"], levels, confidence)
    notes = column_notes(
        table,
        if_constant="and so without scatter",
        if_missing="Each variable is described by the values it has; see 'count'",
    )
    warn(*notes)
    axes = ("variable", "bound")
    return xr.Dataset(
        {
            **{name: (axes[: data.ndim], data) for name, data in statistics.items()},
            "quantiles": (("variable", "quantile"), points),
            "quantile_interval": (("variable", "quantile", "bound"), bounds),
        },
        {
            "variable": list(table.names),
            "role": ("variable", [column.role for column in table.columns]),
            "units": ("variable", [column.units for column in table.columns]),
            "quantile": levels,
            "bound": BOUNDS,
        },
        {
            "confidence": confidence,
            "runs": len(table.runs),
            "failed": table.failed,
            "warnings": notes,
        },
    )


def _checked_levels(quantiles: Sequence[float]) -> Floats:
    try:
        levels = np.unique(np.asarray(quantiles, dtype=float))
    except (TypeError, ValueError):
        levels = np.array([np.nan])
    if not np.all((levels >= 0) & (levels <= 1)):
        raise InputError(
            f"quantiles must be fractions from 0 to 1, such as (0.05, 0.95), not {quantiles!r}."
        )
    return levels


# Constant and empty columns give 0 / 0, and NaN is the right answer for them.
@np.errstate(divide="ignore", invalid="ignore", over="ignore")
def _moments(values: Floats, confidence: float) -> dict[str, NDArray]:
    z, count, mean, scale = standardize(values)
    n = np.where(count > 1, count, np.nan)
    constant = (scale == 0) & (count > 1)
    std = scale * np.sqrt(n / (n - 1))
    squares = z * z
    skewness = np.einsum("ij,ij->j", squares, z) / n
    excess = np.einsum("ij,ij->j", squares, squares) / n - 3

    mean_bounds = intervals.mean_interval(mean, std, skewness, n, confidence)
    std_bounds = intervals.std_interval(std, skewness, excess, n, confidence)
    cv_defined = (mean_bounds[:, 0] > 0) | (mean_bounds[:, 1] < 0)
    # Mean and std err together in a skewed sample. That is allowed for only where it widens the
    # interval, as a small sample does not show it reliably.
    together = np.clip(np.sign(mean) * skewness / np.sqrt(np.maximum(excess + 2, 1)), -1, 0)
    cv_bounds = intervals.ratio_interval(
        std, std_bounds, np.abs(mean), np.sort(np.abs(mean_bounds)), together
    )
    cv_bounds[constant] = 0
    cv_bounds[~cv_defined] = np.nan
    return {
        "count": count,
        "mean": mean,
        "std": std,
        "cv": np.where(cv_defined, std / np.abs(mean), np.nan),
        "min": np.fmin.reduce(values),
        "max": np.fmax.reduce(values),
        "skewness": np.where(constant, np.nan, skewness),
        "kurtosis": np.where(constant, np.nan, excess),
        "mean_interval": mean_bounds,
        "std_interval": std_bounds,
        "cv_interval": cv_bounds,
        "cv_defined": cv_defined,
        "constant": constant,
    }


def _quantiles(
    values: Floats, counts: NDArray[np.int64], levels: Floats, confidence: float
) -> tuple[Floats, Floats]:
    ordered = np.sort(values.T, axis=1)
    points = np.full((len(counts), len(levels)), np.nan)
    bounds = np.full((*points.shape, 2), np.nan)
    for count in np.unique(counts[counts > 0]).tolist():
        alike = np.flatnonzero(counts == count)
        place = levels * (count - 1)
        below = ordered[alike[:, None], np.floor(place).astype(int)]
        above = ordered[alike[:, None], np.ceil(place).astype(int)]
        points[alike] = below + (above - below) * (place % 1)
        ranks = intervals.quantile_ranks(count, levels, confidence)
        found = ordered[alike[:, None, None], np.clip(ranks, 0, count - 1)]
        bounds[alike] = np.select([ranks < 0, ranks >= count], [-np.inf, np.inf], found)
    return points, bounds
