"""Make the student's notebook from the lecturer's, by taking the solutions out."""

import ast
import os
import re
import textwrap
import warnings
from pathlib import Path

import nbformat

from robustnb.errors import InputError
from robustnb.files.atomic import target_path

_MARKER = re.compile(r"\s*(?:#+|<!--)\s*(BEGIN|END) SOLUTION\b", re.IGNORECASE)


def write_student_notebook(solution: str | os.PathLike[str], path: str | os.PathLike[str]) -> None:
    """Write the notebook ``solution`` without its outputs and solutions to the new file ``path``.

    Code between ``# BEGIN SOLUTION`` and ``# END SOLUTION`` gives way to ``name = ...`` for each
    name that it sets and the rest of its cell uses. In text the markers are HTML comments. Cells
    with the tag ``solution`` are left out. An existing file is never overwritten.
    """
    if not write_new(target_path(path), student_version(Path(solution))):
        raise InputError(
            f"'{path}' exists, and may hold someone's work. Delete it or choose another name."
        )


def write_new(path: Path, content: bytes) -> bool:
    """Write a file unless anything has that name, and say whether it was written."""
    try:
        file = path.open("xb")
        try:
            with file:
                file.write(content)
        except BaseException:
            path.unlink()  # or half a file would be kept for ever as someone's work
            raise
    except FileExistsError:
        return False
    except OSError as error:
        raise InputError(
            f"'{path}' cannot be written: {error.strerror}. Choose another place."
        ) from error
    return True


def read_notebook(path: Path) -> nbformat.NotebookNode:
    """A notebook whose cells each have a type and a source."""
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # of missing cell ids, which nbformat mends
            notebook = nbformat.reads(path.read_text(encoding="utf-8-sig"), as_version=4)
        if all(cell.cell_type and isinstance(cell.source, str) for cell in notebook.cells):
            return notebook
    except OSError as error:
        raise InputError(f"'{path}' cannot be read: {error.strerror}. Check the path.") from error
    except (ValueError, AttributeError, KeyError, TypeError, nbformat.ValidationError):
        pass
    raise InputError(f"'{path.name}' is no Jupyter notebook. Save it again as .ipynb.")


def student_version(solution: Path) -> bytes:
    """The content of the student's file."""
    notebook = read_notebook(solution)
    notebook.metadata.pop("widgets", None)
    # A paired text file would bring the solutions back, or be overwritten without them.
    notebook.metadata.pop("jupytext", None)
    cells = []
    for place, cell in enumerate(notebook.cells, 1):
        if "solution" in cell.get("metadata", {}).get("tags", ()):
            continue
        is_code = cell.cell_type == "code"
        cell.source = _blanked(cell.source, is_code, f"Cell {place} of '{solution.name}'")
        if is_code:
            cell.outputs, cell.execution_count = [], None
        cells.append(cell)
    notebook.cells = cells
    return (nbformat.writes(notebook) + "\n").encode()


def _blanked(source: str, is_code: bool, where: str) -> str:
    lines = source.split("\n")
    markers = [(i, m[1].upper()) for i, line in enumerate(lines) if (m := _MARKER.match(line))]
    if [word for _, word in markers] != ["BEGIN", "END"] * (len(markers) // 2):
        raise InputError(f"{where} needs one END SOLUTION after each BEGIN SOLUTION.")
    for (begin, _), (end, _) in reversed(list(zip(markers[::2], markers[1::2], strict=True))):
        block, rest = "\n".join(lines[begin + 1 : end]), "\n".join(lines[end + 1 :])
        blank = _blank_code(block, rest) if is_code else ["*Your answer:*"]
        indent = lines[begin].removesuffix(lines[begin].lstrip())
        lines[begin : end + 1] = [indent + line for line in blank]
    return "\n".join(lines)


def _blank_code(block: str, rest: str) -> list[str]:
    try:
        statements = ast.parse(textwrap.dedent(block)).body
    except SyntaxError:  # such as a line of IPython's own
        statements = []
    if statements and isinstance(statements[-1], ast.Return):
        return ["return ...  # your answer"]
    names = dict.fromkeys(
        node.id
        for statement in statements
        for node in ast.walk(statement)
        if isinstance(node, ast.Name) and isinstance(node.ctx, ast.Store)
    )
    used = [name for name in names if re.search(rf"(?<![\w.]){name}\b", rest)]
    return [f"{name} = ...  # your answer" for name in used] or ["...  # your code"]
