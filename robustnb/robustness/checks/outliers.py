"""Outliers: single runs that no tail and no trend can account for."""

import math
from collections.abc import Iterator

import numpy as np

from robustnb._text import listing, number, quoted, with_units
from robustnb.robustness.checks.evidence.input_space import Mask
from robustnb.robustness.checks.study import Study
from robustnb.robustness.finding import Finding
from robustnb.robustness.standardize import standardize

_VALUES_SHOWN = 3
# A change of r by this much can move a pair across the marks at 0.5 and 0.7.
_DISTORTED = 0.2


def check(study: Study) -> Iterator[Finding]:
    """One finding for each set of runs, under the variable in which they lie furthest out."""
    by_runs: dict[tuple[int, ...], list[int]] = {}
    for column in sorted(study.outliers, key=lambda column: -_distance(study, column)):
        by_runs.setdefault(study.numbers(study.outliers[column]), []).append(column)
    for numbers, columns in by_runs.items():
        column, names = columns[0], tuple(study.names[each] for each in columns)
        far = study.outliers[column]
        values = study.values(column)
        rest = values[~far & ~np.isnan(values)]
        stands_out = bool(((values[far] < rest.min()) | (values[far] > rest.max())).any())
        driver = _driver(study, column)
        sentences = [
            _what(study, column, far, stands_out),
            _decimal_slip(study, column, far) if stands_out else "",
            _effect(study, column, far) if stands_out else "",
            _distortion(study, column, far),
            f"The same goes for {quoted(names[1:], 4)}." if names[1:] else "",
            "Check the run, or leave it out." if len(numbers) == 1 else "Check these runs.",
        ]
        yield Finding(
            kind="outliers",
            variables=names,
            message=" ".join(filter(None, sentences)),
            severity="high",
            title=f"{'Outlier' if len(numbers) == 1 else 'Outliers'} in {names[0]}",
            view=names[:1] if stands_out or driver is None else (study.names[driver], names[0]),
            runs=numbers,
        )


def _distance(study: Study, column: int) -> float:
    values, far = study.values(column), study.outliers[column]
    rest = standardize(values[~far, None])
    distance, scale = float(np.abs(values[far] - rest.mean).max()), float(rest.scale[0])
    return round(math.log(distance / scale), 6) if scale and distance else math.inf


def _driver(study: Study, column: int) -> int | None:
    trend = study.trends.get(column)
    return study.inputs[next(iter(trend.shares))] if trend else None


def _expected(study: Study, column: int, far: Mask) -> float:
    """What the first far run should have been: by its inputs, or else the median."""
    trend = study.trends.get(column)
    if trend:
        return float(trend.predict(np.flatnonzero(far))[np.argmin(study.table.runs[far])])
    return float(np.nanmedian(study.values(column)[~far]))


def _what(study: Study, column: int, far: Mask, stands_out: bool) -> str:
    values = study.values(column)
    by_number = values[far][np.argsort(study.table.runs[far])].tolist()
    shown = [study.amount(column, value) for value in by_number[:_VALUES_SHOWN]]
    opening = (
        f"In {study.name_runs(study.numbers(far), _VALUES_SHOWN)}, '{study.names[column]}' is "
        f"{listing(shown + by_number[_VALUES_SHOWN:], _VALUES_SHOWN)}"
    )
    if not stands_out:
        expected = study.amount(column, _expected(study, column, far))
        return f"{opening}, where the trend of all other runs gives {expected}."
    low, high = (study.amount(column, f(values[~far])) for f in (np.nanmin, np.nanmax))
    return f"{opening}; all other runs " + (
        f"give {low}." if low == high else f"lie from {low} to {high}."
    )


def _decimal_slip(study: Study, column: int, far: Mask) -> str:
    """Suggest a power of ten that brings every far value back among the others."""
    values = study.values(column)
    low, high = np.nanmin(values[~far]), np.nanmax(values[~far])
    margin = (high - low) / 20
    expected = _expected(study, column, far)
    first = float(values[far][np.argmin(study.table.runs[far])])
    if first * expected <= 0 or low * high < 0:
        return ""
    power = round(math.log10(first / expected))
    mended = values[far] / 10.0**power
    fits = ((mended >= low - margin) & (mended <= high + margin)).all()
    # A factor of ten proves little, unless the others lie so close that a fit is no accident.
    if power == 0 or not fits or (abs(power) == 1 and high - low > abs(expected)):
        return ""
    return (
        f"A decimal point may be {'lost' if power > 0 else 'misplaced'}, or the units mixed: "
        f"{study.amount(column, first / 10.0**power)} would fit."
    )


def _effect(study: Study, column: int, far: Mask) -> str:
    values, units = study.values(column), study.table.columns[column].units
    both = standardize(np.column_stack([np.where(far, np.nan, values), values]))
    stds = both.scale * np.sqrt(both.count / (both.count - 1))
    if stds[1] < 1.05 * stds[0]:
        return ""
    means = [study.amount(column, mean) for mean in both.mean]
    return (
        f"{'It moves' if far.sum() == 1 else 'They move'} the mean from {means[0]} to {means[1]} "
        f"and the standard deviation from {with_units(stds[0], units)} to "
        f"{with_units(stds[1], units)}."
    )


def _distortion(study: Study, column: int, far: Mask) -> str:
    """Name the Pearson coefficient that the far runs change most."""
    partners = study.responses if study.table.is_input[column] else study.inputs
    if not partners:
        return ""
    values = study.table.values[:, [column, *partners]]
    without, within = (
        z[:, 0] @ z[:, 1:] / len(z) for z in (standardize(values[~far]).z, standardize(values).z)
    )
    change = np.abs(without - within).round(9) * (np.maximum(abs(without), abs(within)) >= 0.5)
    worst = int(np.argmax(change))
    if change[worst] < _DISTORTED:
        return ""
    return (
        f"That distorts Pearson's r with '{study.names[partners[worst]]}' from "
        f"{number(round(without[worst], 2))} to {number(round(within[worst], 2))}."
    )
