"""Numbers that were given or pasted, as a sample set of one column."""

import math
import re
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from robustnb.errors import InputError
from robustnb.probability.fitting.observations import observe
from robustnb.samples.sample_set import SAMPLE, require_sample_set, storage_key

_NAME = "x"
_MOST_SPELLED_OUT = 1000  # "Show code" refers to a longer array by name
_NUMBER = re.compile(r"(>?)([-+]?(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d+)?)(\+?)")
_DECIMAL_COMMA = re.compile(r">?[-+]?\d+,\d+(e[-+]?\d+)?\+?")
_THOUSANDS = re.compile(r">?[-+]?[1-9]\d{0,2}(,\d{3})+(\.\d*)?\+?")
_HEADING = re.compile(r"(.*?)\s*(?:[\[(]([^\[(]*)[\])])?")


class Measurements(NamedTuple):
    """``code`` makes ``runs``; ``notes`` say what was assumed in reading."""

    runs: xr.Dataset
    code: str = ""
    run_outs: tuple[int, ...] = ()
    notes: tuple[str, ...] = ()


def given(data: Any) -> Measurements:
    """Take a sample set as it is, and wrap plain numbers or nothing."""
    if data is None:
        return Measurements(xr.Dataset(coords={SAMPLE: np.arange(0)}))
    if isinstance(data, xr.Dataset | pd.DataFrame):
        require_sample_set(data)
        return Measurements(data)
    try:
        values = pd.Series(data).astype(float).to_numpy() if np.ndim(data) == 1 else None
    except (TypeError, ValueError):
        values = None
    if values is None or np.asarray(data).dtype.kind in "cmM":
        observe(data)  # names the cell or the shape that is wrong
        raise InputError("Give a sample set, or one flat list of numbers.")
    if "run_status" in getattr(data, "coords", ()):
        values = np.where(data["run_status"].values == "failed", np.nan, values)
    name, attrs = getattr(data, "name", None), getattr(data, "attrs", {})
    naming = {key: str(attrs[key]) for key in ("units", "long_name") if attrs.get(key)}
    spelled = _spelled(values.tolist()) if len(values) <= _MOST_SPELLED_OUT else "list(values)"
    return _column(name if isinstance(name, str) and name else _NAME, values, naming, spelled)


def pasted(text: str) -> Measurements:
    """Read numbers under an optional heading. '>' before or '+' after one marks a run-out.

    >>> found = pasted("life [h]\\n4,5\\n7,25\\n9+")
    >>> found.runs["life"].values.tolist(), found.runs["life"].units, found.run_outs
    ([4.5, 7.25, 9.0], 'h', (3,))
    """
    lines = [(row, line.strip()) for row, line in enumerate(text.splitlines(), 1) if line.strip()]
    name, units = _NAME, ""
    if len(lines) > 1 and lines[0][1][0].isalpha():
        heading = _HEADING.fullmatch(lines.pop(0)[1])
        name, units = heading.groups("") if heading else (name, units)
    cells = [
        (row, cell)
        for row, line in lines
        for cell in re.split(r",?[\s;]+|,$", re.sub(r">\s+", ">", line.replace("−", "-")))
        if cell
    ]
    cells, notes = _without_commas(cells)
    if 1 < len(lines) < len(cells):
        notes += [f"The {len(cells):,} numbers in {len(lines):,} lines are taken as one variable."]
    values, run_outs = [], []
    for place, (row, cell) in enumerate(cells, 1):
        found = _NUMBER.fullmatch(cell.lower())
        if not found or not math.isfinite(float(found[2])):
            raise InputError(
                f"Line {row} holds {cell!r:.40}, which is not a number. Correct or delete it."
            )
        values.append(float(found[2]))
        run_outs += [place] * bool(found[1] or found[3])
    column = _column(name, values, {"units": units} if units else {}, _spelled(values))
    return column._replace(run_outs=tuple(run_outs), notes=tuple(notes))


def _without_commas(cells: list[tuple[int, str]]) -> tuple[list[tuple[int, str]], list[str]]:
    """Settle what commas mean that have no blank after them."""
    doubtful = [(row, cell) for row, cell in cells if "," in cell]
    if not doubtful:
        return cells, []
    if len(cells) > 1 and not all(_THOUSANDS.fullmatch(cell) for _, cell in doubtful):
        has_points = any("." in cell for _, cell in cells)
        if not has_points and all(_DECIMAL_COMMA.fullmatch(cell.lower()) for _, cell in doubtful):
            return [(row, cell.replace(",", ".")) for row, cell in cells], [
                "Commas are read as decimal commas."
            ]
    if len(cells) == 1:
        return [(cells[0][0], part) for part in cells[0][1].split(",") if part], []
    row, cell = doubtful[0]
    raise InputError(
        f"The comma in {cell!r:.40} (line {row}) can be read in more than one way. Write decimal "
        "points, no thousands separators, and a blank or a new line between two numbers."
    )


def _spelled(values: list[float]) -> str:
    return f"[{', '.join(repr(v) if math.isfinite(v) else f'float({str(v)!r})' for v in values)}]"


def _column(name: str, values: Any, attrs: dict[str, str], spelled: str) -> Measurements:
    key = storage_key(name)
    code = f"runs = xr.Dataset({{{key!r}: ({SAMPLE!r}, values, {attrs!r})}})"
    runs = xr.Dataset({key: (SAMPLE, np.array(values, dtype=float), attrs)})
    return Measurements(runs, f"import xarray as xr\n\nvalues = {spelled}\n{code}")
