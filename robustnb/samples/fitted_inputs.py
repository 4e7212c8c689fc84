"""From a table of measurements to the joint distribution of its columns."""

import math
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from robustnb._text import html_table, quoted
from robustnb.errors import InputError, collect_warnings, unknown_name, warn
from robustnb.probability.discrete import Constant
from robustnb.probability.distribution import Distribution
from robustnb.probability.fitting.catalogue import named_families
from robustnb.probability.fitting.dependence import fitted_correlation
from robustnb.probability.fitting.fit import checked_seed, fit_distribution
from robustnb.probability.fitting.observations import (
    FEWEST_VALUES,
    are_equal,
    has_few_levels,
    observe,
)
from robustnb.probability.fitting.result import Fits
from robustnb.probability.inputs import Inputs
from robustnb.samples.dataframe import from_dataframe
from robustnb.samples.roles import Names
from robustnb.samples.sample_set import Quantity, label_columns, quantities

_CORRELATIONS = ("significant", "all", "none")


class FittedInputs(Inputs):
    """``Inputs`` that keep the ``fits`` of each column that scatters, and the ``warnings``."""

    def __init__(
        self,
        mapping: Mapping[str, Distribution],
        correlation: Any,
        fits: Mapping[str, Fits],
        warnings: Iterable[str],
    ) -> None:
        super().__init__(mapping, correlation)
        self._fits, self._warnings = dict(fits), tuple(warnings)

    @property
    def fits(self) -> dict[str, Fits]:
        """The ranking, the tests and the intervals behind each input that is not constant."""
        return dict(self._fits)

    @property
    def warnings(self) -> tuple[str, ...]:
        """The doubts about single columns and about their correlations."""
        return self._warnings

    def _repr_html_(self) -> str:
        return super()._repr_html_() + html_table([], [], notes=self._warnings)


def fit_inputs(
    table: xr.Dataset | pd.DataFrame,
    *,
    variables: Names = None,
    families: Names | Mapping[str, Names] = None,
    correlation: str = "significant",
    criterion: str = "aic",
    resamples: int = 199,
    rng: int | np.random.Generator | None = 0,
) -> FittedInputs:
    """Fit every input column and their correlations, and return ``Inputs`` to sample from.

    The columns are the inputs of a sample set, all numeric columns of a DataFrame, or those
    named in ``variables``. Failed runs count too: leaving their inputs out would hide the very
    values at which the model fails. The result also has ``fits`` by name, and ``warnings``.

    - ``families`` are the candidates for all columns, or a dict of them for single columns.
      The other options of the fit are those of ``fit_distribution``.
    - ``correlation`` is "significant" to keep what chance does not explain, "all" or "none".

    >>> import robustnb as rn
    >>> truth = rn.Inputs(
    ...     {"E": rn.Normal(mean=200, std=10), "f": rn.LogNormal(mean=3, cv=0.4), "g": 9.81},
    ...     correlation={("E", "f"): 0.6},
    ... )
    >>> measured = rn.sample(truth, 200, rng=1)
    >>> inputs = fit_inputs(measured, families=["normal", "lognormal"])
    >>> inputs.fits["f"].best_family, round(inputs["E"].mean), inputs["g"].mean
    ('lognormal', 200, 9.81)
    >>> round(inputs.correlation.sel(row="E", column="f").item(), 1)
    0.6
    """
    if not isinstance(correlation, str) or correlation not in _CORRELATIONS:
        raise unknown_name(correlation, _CORRELATIONS, "choice of correlation")
    columns, doubts = _columns(table, variables)
    candidates = _candidates(families, list(columns))
    options = {"criterion": criterion, "resamples": resamples, "rng": checked_seed(rng)}
    marginals: dict[str, Distribution] = {}
    fits = {}
    for name, column in columns.items():
        known = np.sort(column.values[~np.isnan(column.values)])
        if len(known) >= FEWEST_VALUES and are_equal(float(known[0]), float(known[-1])):
            naming = {"units": column.attrs["units"], "label": column.attrs["long_name"]}
            marginals[name] = Constant(known[0], **naming)
            continue
        fits[name], remarks = _fitted(column, candidates[name], options)
        marginals[name] = fits[name].best
        doubts += [f"'{name}': {text}" for text in remarks]

    pairs: dict[tuple[str, str], float] = {}
    if correlation != "none":
        pairs, remarks = _correlation(marginals, columns, keep_all=correlation == "all")
        doubts += remarks
    warn(*doubts)
    return FittedInputs(marginals, pairs, fits, doubts)


def _columns(table: Any, variables: Names) -> tuple[dict[str, xr.DataArray], list[str]]:
    """The columns to fit, and what was left out unasked."""
    if variables is not None and not isinstance(variables, Iterable):
        raise InputError(f"variables= takes a list of column names, not {variables!r:.60}.")
    named = [variables] if isinstance(variables, str) else variables
    named = None if named is None else list(dict.fromkeys(named))
    if named == []:
        raise InputError("variables= is empty. Name a column, or leave it out to fit all inputs.")
    notes = []
    if isinstance(table, pd.DataFrame):
        chosen = table[named] if named and all(name in table for name in named) else table
        with collect_warnings():
            runs = from_dataframe(chosen, inputs=named, responses=[])
        unused = [name for name in label_columns(runs) if name in table and named is None]
        if unused:
            notes.append(f"Left out as text or as counters of the rows: {quoted(unused)}.")
        table, named = runs, None
    elif not isinstance(table, xr.Dataset):
        raise InputError(
            f"Expected a sample set or a DataFrame, not {type(table).__name__}. Read a file with "
            "rn.read_table, or fit a single column with rn.fit_distribution."
        )
    available = quantities(table)
    if named is None:
        named = [name for name, quantity in available.items() if quantity.role == "input"]
    if not named:
        raise InputError(
            "There is no input column to fit. Name the measured ones, as in "
            f"variables={list(available)[:2]}."
        )
    for name in named:
        if not isinstance(name, str) or name not in available:
            raise unknown_name(name, available, "numeric column")
    if curves := [name for name in named if not available[name].is_scalar]:
        raise InputError(
            f"A fit needs one number a run, and {quoted(curves)} has more. "
            "Name the other columns in variables=."
        )
    return {name: _column(available[name]) for name in named}, notes


def _column(quantity: Quantity) -> xr.DataArray:
    label = "" if quantity.label == quantity.name else quantity.label
    attrs = {"units": quantity.units, "long_name": label}
    return xr.DataArray(quantity.values, name=quantity.name, attrs=attrs)


def _candidates(families: Any, names: list[str]) -> dict[str, list[str]]:
    """The families named for each column; empty where the choice is left open."""
    if not isinstance(families, Mapping):
        return dict.fromkeys(names, named_families(families))
    for name in families:
        if name not in names:
            raise unknown_name(name, names, "fitted column")
    return {name: named_families(families.get(name)) for name in names}


def _fitted(
    column: xr.DataArray, families: list[str], options: dict[str, Any]
) -> tuple[Fits, list[str]]:
    """A column with a few levels that repeat, as in a factorial design, keeps those levels."""
    try:
        data = observe(column)
        levels = not families and has_few_levels(data)
        with collect_warnings():
            fits = fit_distribution(
                column, families=families or None, discrete=levels or None, **options
            )
    except InputError as error:
        text = str(error)
        raise InputError(
            text if f"'{column.name}'" in text else f"'{column.name}': {text}"
        ) from None
    if not levels:
        return fits, list(fits.warnings)
    return fits, [
        *(text for text in fits.warnings if not text.startswith("'empirical'")),
        f"It has only {data.distinct} different values, so it is taken as discrete. "
        "If they are rounded measurements, name a family for it in families=.",
    ]


def _correlation(
    marginals: dict[str, Distribution], columns: dict[str, xr.DataArray], *, keep_all: bool
) -> tuple[dict[tuple[str, str], float], list[str]]:
    endless = [name for name, d in marginals.items() if not math.isfinite(d.std)]
    scattering = {name: d for name, d in marginals.items() if 0 < d.std < math.inf}
    doubts = [
        f"'{name}': Its best fit has no finite standard deviation, so it cannot be correlated. "
        "Look for outliers, or name other families for it in families=."
        for name in endless
        if len(endless) + len(scattering) > 1
    ]
    if len(scattering) < 2:
        return {}, doubts
    values = np.column_stack([columns[name].values for name in scattering])
    with np.errstate(all="ignore"):
        pairs, remarks = fitted_correlation(scattering, values, keep_all=keep_all)
    return pairs, doubts + remarks
