"""The bytes of a path or an open file, and the limits on their size."""

import io
import mmap
import os
import sys
from contextlib import suppress
from pathlib import Path
from typing import IO, Any

from robustnb.errors import InputError

FilePath = str | os.PathLike[str]
Source = FilePath | IO[bytes]
# A mapping, like bytes, can be searched and sliced; its slices are bytes.
Content = bytes | mmap.mmap

MOST_BYTES = 2_000_000_000
MOST_COLUMNS = 10_000

_LARGE_FILE = 8_000_000
_NETCDF_SIGNATURES = (b"\x89HDF\r\n\x1a\n", b"CDF\x01", b"CDF\x02", b"CDF\x05")


def source_name(source: Source) -> str:
    """The file's name without its folder; empty if an open file has none."""
    name = source if isinstance(source, str | os.PathLike) else getattr(source, "name", "")
    text = Path(name).name if isinstance(name, str | os.PathLike) else ""
    # A name that the locale could not decode holds surrogates, which cannot be shown or saved.
    return text.encode(errors="replace").decode()


def source_title(source: Source) -> str:
    """The file as the subject of a sentence."""
    return f"The file '{name}'" if (name := source_name(source)) else "The file"


def read_bytes(source: Source, *, limited: bool = True) -> Content:
    """The content. An open file is read from its start if it can be."""
    try:
        if isinstance(source, str | os.PathLike):
            with _existing_file(source).open("rb") as file:
                return _read(file, source, limited)
        if not hasattr(source, "read"):
            raise InputError(
                f"Expected the path of a file or an open binary file, not {type(source).__name__}."
                " For a DataFrame use rn.from_dataframe; wrap bytes in io.BytesIO."
            )
        return _read(source, source, limited)
    except OSError as error:
        raise InputError(
            f"{source_title(source)} cannot be read: {error.strerror or error}. "
            "Check that you may read it and that no other program has locked it."
        ) from None


def is_netcdf(content: Content) -> bool:
    """Whether a file is netCDF, as a saved study is."""
    return content[:8].startswith(_NETCDF_SIGNATURES)


def check_size(size: int, what: str) -> None:
    """Refuse a table of more than 2 GB."""
    if size > MOST_BYTES:
        raise InputError(
            f"{what} holds {size / 1e9:.1f} GB, and the limit for a table is "
            f"{MOST_BYTES / 1e9:g} GB. Split it, or export fewer runs or columns."
        )


def check_width(columns: int) -> None:
    """Refuse a table of more than 10,000 columns."""
    if columns > MOST_COLUMNS:
        raise InputError(
            f"The table has {columns:,} columns, and the limit is {MOST_COLUMNS:,}. "
            "Keep fewer columns; if the runs lie side by side, turn the table."
        )


def _existing_file(source: FilePath) -> Path:
    if "\0" in str(source) or "\n" in str(source):
        raise InputError("This is no path. To read text held in a string, wrap it in io.StringIO.")
    path = Path(os.path.expanduser(source))  # noqa: PTH111 (Path's own raises for '~$a.xlsx')
    if path.is_dir():
        raise InputError(f"'{path}' is a folder. Name a file in it.")
    if not path.exists():
        where = "" if path.is_absolute() else f" in the working folder '{Path.cwd()}'"
        raise InputError(f"There is no file '{path}'{where}. Check the name and the folder.")
    return path


def _read(file: IO[Any], source: Source, limited: bool) -> Content:
    if getattr(file, "closed", False):
        raise InputError(f"{source_title(source)} is closed. Open it again, or pass its path.")
    size = MOST_BYTES + 1 if limited else -1
    if getattr(file, "seekable", bool)():
        size = file.seek(0, os.SEEK_END)
        file.seek(0)
        if limited:
            check_size(size, source_title(source))
        if sys.platform == "linux" and size > _LARGE_FILE and isinstance(file, io.BufferedReader):
            # Filling ordinary memory takes five times as long, a fifth of the whole reading.
            memory = mmap.mmap(-1, size, flags=mmap.MAP_PRIVATE)
            with suppress(OSError):
                memory.madvise(mmap.MADV_HUGEPAGE)
            count = file.readinto(memory)
            return memory if count == size else memory[:count]
    try:
        content = file.read(size)
    except UnicodeDecodeError:
        raise InputError(
            f"{source_title(source)} was opened as text in another encoding than its own. "
            "Open it with mode 'rb', or pass its path."
        ) from None
    if not content:
        raise InputError(f"{source_title(source)} is empty. Export or save it again.")
    if limited:
        check_size(len(content), source_title(source))
    return content.encode() if isinstance(content, str) else content
