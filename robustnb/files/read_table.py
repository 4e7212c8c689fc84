"""Read a user's table of runs."""

from collections.abc import Iterable

import numpy as np
import xarray as xr

from robustnb._text import counted
from robustnb.errors import InputError
from robustnb.files.delimited import read_text
from robustnb.files.options import SEPARATOR_NAMES, checked_options
from robustnb.files.sources import Source, is_netcdf, read_bytes, source_name, source_title
from robustnb.files.workbook import is_workbook, read_workbook
from robustnb.samples.dataframe import Table, table_to_sample_set
from robustnb.samples.roles import Names

# Of the range of a column: allows for a printed total's rounding, yet is seldom met by chance.
_TOTAL_TOLERANCE = 1e-4


def read_table(
    source: Source,
    *,
    inputs: Names = None,
    responses: Names = None,
    labels: Names = None,
    separator: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    header: int | None = None,
    last_line: int | None = None,
    sheet: str | int | None = None,
    missing: str | float | Iterable[str | float] | None = None,
) -> xr.Dataset:
    """Read a table with one row a run, from delimited text or a workbook, as a sample set.

    ``source`` is a path or an open binary file. Its content decides how it is read, never its
    name. ``attrs["notes"]`` says what was detected and guessed; a real doubt is a warning that
    names the option which settles it. A run with an empty response cell is a failed run.

    Parameters
    ----------
    inputs, responses, labels
        Column names, with or without their units. Given only inputs or only responses, the
        other numeric columns take the other role; given both, they become labels. Given
        neither, the roles come from the file's layout or else from a guess.
    separator
        One character; ``" "`` means any number of blanks, and ``"  "`` two or more.
    decimal
        ``"."`` or ``","``. The other one may then group thousands.
    encoding
        Such as ``"utf-8"`` or ``"cp1251"``.
    header, last_line
        The line of the names and that of the last run, counted from 1 as in an editor.
        ``header=False`` says that there are no names.
    sheet
        The name of a workbook's sheet, or its place counted from 1.
    missing
        Further texts or numbers that mean "no value", such as ``-999``.

    >>> import io, robustnb as rn
    >>> text = "Run;t [mm];stress [MPa]\\n1;1,5;310,2\\n2;2,0;\\n3;2,5;188,0\\n"
    >>> runs = rn.read_table(io.BytesIO(text.encode()), responses=["stress"])
    >>> runs["t"].values.tolist(), runs["t"].attrs["units"]
    ([1.5, 2.0, 2.5], 'mm')
    >>> runs["run_message"].values[1]
    "No value for 'stress' in line 3."
    """
    options = checked_options(separator, decimal, header, last_line, missing)
    data, title = read_bytes(source), source_title(source)
    if is_netcdf(data):
        raise InputError(f"{title} is netCDF, not a table. Open a saved study with rn.load.")
    if is_workbook(data):
        table = read_workbook(data[:], sheet, options, title)
    elif sheet is not None:
        raise InputError(f"{title} is text and has no sheets. Leave out sheet=.")
    else:
        table = read_text(data, encoding, options, title)
    table.source, table.from_file = source_name(source), True
    table.notes.insert(0, _summary(table))
    if last_line is None and _ends_in_totals(table):
        table.warnings.append(
            f"{table.place(-1).capitalize()} holds the sums or means of the runs above it, but was "
            f"kept as a run. To leave it out, pass last_line= with the number of {table.place(-2)}."
        )
    return table_to_sample_set(table, inputs, responses, labels)


def _ends_in_totals(table: Table) -> bool:
    """Whether the last row is a row of totals that no word gives away."""
    if table.detected["layout"] != "plain":
        return False
    matches, unlabelled = 0, False
    for values in (column.values for column in table.columns):
        if values.dtype.kind != "f":
            unlabelled |= values.dtype == object and values[-1] == "" != values[0]
            continue
        above = values[:-1][np.isfinite(values[:-1])]
        if np.isnan(values[-1]):
            unlabelled |= len(above) == len(values) - 1
        elif len(above) > 2 and above.max() > above.min():
            with np.errstate(all="ignore"):
                miss = min(abs(above.sum() - values[-1]), abs(above.mean() - values[-1]))
                if not miss < _TOTAL_TOLERANCE * np.ptp(above):
                    return False
            matches += 1
    return matches >= (1 if unlabelled else 3)


def _summary(table: Table) -> str:
    """One sentence on what was detected."""
    detected = table.detected
    if "sheet" in detected:
        word, parts = "row", [f"sheet '{detected['sheet']}' of {len(detected['sheets'])}"]
    else:
        separator = SEPARATOR_NAMES.get(detected["separator"], repr(detected["separator"]))
        word, parts = "line", [f"{detected['encoding']} text", f"separated by {separator}"]
        parts.append("decimal comma" if detected["decimal"] == "," else "decimal point")
    line = detected["header_line"]
    parts.append(f"names in {word} {line}" if line else "no names, so the columns are numbered")
    if detected["layout"] != "plain":
        parts.append(f"{detected['layout']} layout")
    return f"Read {counted(len(table.columns[0].values), 'run')}: {', '.join(parts)}."
