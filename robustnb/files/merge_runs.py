"""Results that were computed elsewhere, put back into their sample set."""

from collections.abc import Sequence
from decimal import Decimal

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import NDArray

from robustnb._text import counted, listing, number, quoted
from robustnb.errors import InputError, collect_warnings, unknown_name, warn
from robustnb.files.read_table import read_table
from robustnb.files.sources import Source
from robustnb.samples.dataframe import from_dataframe
from robustnb.samples.role_guess import is_counter
from robustnb.samples.roles import NO_VALUE
from robustnb.samples.sample_set import (
    FAILED,
    OK,
    PENDING,
    SAMPLE,
    Quantity,
    label_columns,
    quantities,
    quantity_variable,
    run_messages,
    run_numbers,
    run_status,
    status_coordinates,
    storage_key,
)

_SINGLE_PRECISION = 2e-7
_COARSE = 0.01  # of an input's standard deviation


def merge_runs(
    samples: xr.Dataset,
    results: Source | pd.DataFrame | xr.Dataset,
    *,
    run: str | None = None,
    responses: Sequence[str] | None = None,
) -> xr.Dataset:
    """Give a sample set the responses in a table of results, matched by run number.

    The rows may be any of the runs, in any order; the other runs stay as they are. ``run`` names
    the column of run numbers if it is not recognised. Columns named like inputs must agree with
    the set to the digits that they have. All other numbers are responses, or those in
    ``responses``. A row without them is a failed run.

    >>> import pandas as pd, robustnb as rn
    >>> samples = rn.sample({"x": rn.Uniform(0, 1)}, 4, rng=1)
    >>> results = pd.DataFrame({"run": [3, 1], "x": samples["x"][[2, 0]], "y": [0.5, 0.7]})
    >>> rn.merge_runs(samples, results)["run_status"].values.tolist()
    ['ok', 'pending', 'ok', 'pending']
    """
    inputs, table = quantities(samples, "input"), _as_sample_set(results)
    found = quantities(table) | _appended(table, samples)
    shown = {name: found[name].values for name in inputs if name in found}
    shown |= {n: cells for n, cells in label_columns(table).items() if n in inputs}
    run, numbers = _run_numbers(table, run, set(inputs), can_check=bool(shown))
    places = _places(samples, numbers)
    notes = [_check_input(inputs[name], places, values, numbers) for name, values in shown.items()]
    if not shown:
        notes.append("The results hold none of the inputs, so they could not be checked.")

    given = [responses] if isinstance(responses, str) else responses
    offered = [name for name in found if name not in inputs and name != run]
    for name in set(given or ()) - set(offered):
        raise unknown_name(name, offered, "result column")
    merged = _merged(samples, table, {name: found[name] for name in given or offered}, places)
    if failed := run_numbers(merged)[run_status(merged) == FAILED].tolist():
        notes.append(f"{counted(len(failed), 'run')} gave no result: {listing(failed)}.")
    notes = list(filter(None, notes))
    merged.attrs = {**samples.attrs, "warnings": [*samples.attrs.get("warnings", ()), *notes]}
    warn(*notes)
    return merged


def _as_sample_set(results: Source | pd.DataFrame | xr.Dataset) -> xr.Dataset:
    if isinstance(results, xr.Dataset):
        return results
    with collect_warnings() as doubts:
        if isinstance(results, pd.DataFrame):
            table = from_dataframe(results.reset_index(drop=not any(results.index.names)))
        else:
            table = read_table(results)
    # The roles are settled here, so doubts about guessed ones do not apply.
    warn(*(doubt for doubt in doubts if "responses=" not in doubt))
    return table


def _appended(table: xr.Dataset, samples: xr.Dataset) -> dict[str, Quantity]:
    """Numbers that were added to the end of a written design, where they are read as labels."""
    own = label_columns(samples)
    return {
        name: Quantity(name, "response", table[storage_key(name)].variable)
        for name, cells in label_columns(table).items()
        if cells.dtype.kind in "iuf" and name not in own and not is_counter(name, cells * 1.0)
        if not (name == "column_1" and cells.dtype.kind != "f")  # the nameless index of pandas
    }


def _run_numbers(
    table: xr.Dataset, run: str | None, inputs: set[str], can_check: bool
) -> tuple[str | None, NDArray[np.int64]]:
    columns = {name: each.values for name, each in quantities(table).items() if each.is_scalar}
    columns |= {n: v for n, v in label_columns(table).items() if v.dtype.kind in "iuf"}
    if run is None:
        counters = (n for n, v in columns.items() if n not in inputs and is_counter(n, v * 1.0))
        run = SAMPLE if SAMPLE in columns and SAMPLE not in inputs else next(counters, None)
    elif run not in columns and run != SAMPLE:
        raise unknown_name(run, columns, "column of numbers")
    if run in columns:
        if not (columns[run] == np.round(columns[run])).all():
            raise InputError(f"Column '{run}' has gaps or fractions. Give each row its run number.")
        return run, columns[run].astype(np.int64)
    is_numbered = SAMPLE in table.coords and table[SAMPLE].dtype.kind in "iu"
    numbers = table[SAMPLE].values if is_numbered else run_numbers(table)
    if not can_check and run is None and np.array_equal(numbers, np.arange(1, len(numbers) + 1)):
        raise InputError(
            "The results have neither run numbers nor inputs, so nothing tells which run a row "
            "belongs to. Add the column 'sample' of the design, or name the column in run=."
        )
    return None, numbers


def _places(samples: xr.Dataset, numbers: NDArray[np.int64]) -> NDArray[np.intp]:
    known = run_numbers(samples)
    places = pd.Index(known).get_indexer(pd.Index(numbers))
    if (places < 0).any():
        raise InputError(
            f"The sample set has no run {listing(numbers[places < 0])}; its runs go from "
            f"{known.min()} to {known.max()}. Check that the results belong to this study, and "
            "that run= names their column of run numbers."
        )
    return places


def _check_input(
    wanted: Quantity, places: NDArray[np.intp], shown: NDArray, numbers: NDArray[np.int64]
) -> str:
    """Refuse values that are no rounding of the design's, and give a remark on a coarse one."""
    values, shown = wanted.values[places], np.asarray(shown, dtype=float)
    miss = np.nan_to_num(np.abs(shown - values))
    allowed = np.fmax(_last_digit(shown), _SINGLE_PRECISION * np.abs(values))
    if (wrong := np.argwhere(miss > allowed)).size:
        first = tuple(wrong[0])
        raise InputError(
            f"The inputs of {counted(len(set(wrong[:, 0])), 'run')} do not match. In run "
            f"{numbers[first[0]]}, '{wanted.name}' is {number(shown[first], 10)} in the results "
            f"and {number(values[first], 10)} in the sample set. Check the run numbers, the "
            "units, and that this is the sample set that was written out."
        )
    scale = np.nanstd(wanted.values) if np.ptp(wanted.values) else _COARSE * np.abs(values).max()
    if miss.max() <= _COARSE * scale:
        return ""
    return (
        f"'{wanted.name}' is rounded by up to {number(miss.max(), 2)} in the results. If the "
        "solver got these rounded values, the responses belong to them and not to the design's."
    )


def _last_digit(values: NDArray[np.float64]) -> NDArray[np.float64]:
    """The unit of the last digit, whether the column was printed by decimals or by digits."""
    finite = values[np.isfinite(values) & (values != 0)].tolist()
    spelled = [Decimal(repr(value)).normalize().as_tuple() for value in finite]
    digits = max((len(each.digits) for each in spelled), default=17)
    exponent = min((int(each.exponent) for each in spelled), default=-300)
    with np.errstate(divide="ignore"):
        leading = np.floor(np.log10(np.abs(values)))
    return 10.0 ** np.fmax(leading - digits + 1, min(exponent, 0))


def _merged(
    samples: xr.Dataset, table: xr.Dataset, new: dict[str, Quantity], places: NDArray[np.intp]
) -> xr.Dataset:
    status, messages = run_status(samples), run_messages(samples)
    earlier = quantities(samples, "response") if (status == OK).any() else {}
    if not earlier:  # The responses of finished runs may have been dropped.
        status[status == OK] = PENDING
    if not new or (earlier and earlier.keys() != new.keys()):
        wanted = f"the finished runs have {quoted(earlier)}" if earlier else "one is needed"
        raise InputError(
            f"The results have {f'the responses {quoted(new)}' if new else 'no response'}, but "
            f"{wanted}. Check the column names, or choose columns with responses=."
        )
    stated = run_status(table)
    stated_messages, numbers = run_messages(table), run_numbers(samples)
    given = {name: each.values for name, each in new.items()}
    values = {name: np.full((len(status), *v.shape[1:]), np.nan) for name, v in given.items()}
    for name, each in earlier.items():
        values[name][status == OK] = each.values[status == OK]
    for row, place in enumerate(places):
        lacking = [name for name in given if not np.isfinite(given[name][row]).all()]
        says_failed = stated[row] == FAILED and not stated_messages[row].startswith(NO_VALUE)
        if lacking or says_failed:
            if status[place] != OK and stated[row] != PENDING:
                cause = stated_messages[row] if says_failed else ""
                status[place], messages[place] = FAILED, cause or f"{NO_VALUE}{quoted(lacking)}."
            continue
        for name in given:
            if status[place] == OK and not np.array_equal(values[name][place], given[name][row]):
                raise InputError(
                    f"Run {numbers[place]} has two different results for '{name}'. Remove the "
                    "wrong row, or merge into the sample set as it was before any results."
                )
            values[name][place] = given[name][row]
        status[place], messages[place] = OK, ""

    variables = {}
    for name, each in new.items():
        dims = tuple(str(dim) for dim in each.variable.dims if dim != SAMPLE)
        texts = {"units": each.units, "label": each.label}
        variables[storage_key(name)] = quantity_variable(
            name, values[name], "response", dims=dims, **texts
        )
    curves = {d: table[d] for v in variables.values() for d in v.dims[1:] if d in table.coords}
    stale = [storage_key(name) for name in quantities(samples, "response")]
    merged = samples.drop_vars(stale).assign(variables)
    return merged.assign_coords({**curves, **status_coordinates(status, messages)})
