"""Reading a mesh file through meshio, which trusts its files more than we can."""

import contextlib
import io
import mmap
import os
import re
from pathlib import Path
from typing import Any

from robustnb.errors import InputError
from robustnb.models.user_path import user_path

# Without these words a file is cut short, and meshio may wait for its end for ever.
_ENDINGS = {
    ".msh": b"$EndElements",
    ".bdf": b"ENDDATA",
    ".fem": b"ENDDATA",
    ".nas": b"ENDDATA",
    ".ply": b"end_header",
}
_ANSYS_END = re.compile(rb"\)\s*(End of Binary Section\s+\d+)?\)\s*$")


def read_mesh(path: Path) -> Any:
    """The meshio mesh in a file."""
    try:
        import meshio
    except ImportError:
        raise InputError(
            "Reading a mesh file needs meshio: pip install 'robustnb[mesh]'. "
            "Or give the nodes as an array, and the elements with cells=."
        ) from None
    path = user_path(path)
    if not os.path.isfile(path):  # noqa: PTH113 (Path's own raises for too long a name)
        raise InputError(f"There is no mesh file '{path}'. Check the path.")
    # meshio prints why each of its readers gave up, and then exits.
    printed = io.StringIO()
    try:
        _check_end(path)
        with contextlib.redirect_stdout(printed), contextlib.redirect_stderr(printed):
            mesh = meshio.read(path)
        if not len(mesh.points):
            raise ValueError("It holds no nodes.")
    except (Exception, SystemExit) as error:
        cause = printed.getvalue() if isinstance(error, SystemExit) else str(error)
        raise InputError(
            f"The mesh '{path.name}' cannot be read: {' '.join(cause.split()).rstrip('.'):.200}. "
            "Export it again in a format that meshio knows, such as .inp, .msh, .bdf or .vtu."
        ) from error
    return mesh


def _check_end(path: Path) -> None:
    suffix = path.suffix.lower()
    with path.open("rb") as file, mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ) as content:
        if suffix == ".msh" and content[:100].lstrip().startswith(b"("):
            # Ansys shares this suffix with Gmsh, and closes a section of data with two brackets.
            is_whole = _ANSYS_END.search(content[-100:]) is not None
        elif suffix == ".off":
            lines = iter(content.readline, b"")
            data = (line for line in lines if line.strip() and not line.startswith(b"#"))
            is_whole = next(data, None) is not None and next(data, None) is not None
        else:
            is_whole = content.find(_ENDINGS.get(suffix, b"")) >= 0
    if not is_whole:
        raise ValueError("It is cut short, or of another format.")
