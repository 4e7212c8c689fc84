"""``robustnb notebooks``."""

import argparse
import sys
from collections.abc import Iterator
from importlib.util import find_spec
from pathlib import Path

from robustnb._text import counted
from robustnb.errors import InputError

_PACKAGE = Path(__file__).resolve().parents[1]


def add_command(commands: "argparse._SubParsersAction[argparse.ArgumentParser]") -> None:
    parser = commands.add_parser(
        "notebooks",
        help="copy out the tutorials and the course",
        description="Copy the tutorials and the course into a folder. No file is overwritten.",
    )
    parser.add_argument("folder", metavar="DIR", help="is created if need be")
    parser.add_argument("--solutions", action="store_true", help="add the solved lessons")
    parser.set_defaults(action=_copy)


def _copy(options: argparse.Namespace) -> None:
    from robustnb.teaching.handout import write_new

    folder = Path(options.folder).expanduser()
    copied, kept = 0, []
    for name, content in _contents(options.solutions):
        path = folder / name
        try:
            path.parent.mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise InputError(
                f"The folder '{path.parent}' cannot be made: {error.strerror}. Choose another."
            ) from error
        if write_new(path, content):
            copied += 1
        elif not _holds(path, content):
            kept.append(name)
    print(f"Copied {counted(copied, 'file')} to '{folder}'.")
    if kept:
        print("These differ from the originals and were kept. Rename one to get a fresh copy:")
        print(*(f"  {name}" for name in kept), sep="\n")
    if find_spec("jupyterlab") is None:
        print(
            f'JupyterLab is missing. Install it with: "{sys.executable}" -m pip install jupyterlab'
        )
    print(f'Open them with: "{sys.executable}" -m jupyterlab "{folder}"')
    print("Engineers start at the first tutorial, and students in the folder 'course'.")


def _holds(path: Path, content: bytes) -> bool:
    try:
        return path.is_file() and path.read_bytes() == content
    except OSError:
        return False


def _contents(with_solutions: bool) -> Iterator[tuple[Path, bytes]]:
    from robustnb.teaching.handout import student_version

    # A wheel has the notebooks inside the package, and a clone beside it.
    places = _PACKAGE / "_notebooks", _PACKAGE.parent / "notebooks"
    source = next((place for place in places if (place / "course").is_dir()), None)
    if source is None:
        raise InputError("This installation has lost its notebooks. Install robustnb again.")
    for path in sorted(source.glob("*.ipynb")):
        yield Path(path.name), path.read_bytes()
    yield Path("course", "README.md"), (source / "course" / "README.md").read_bytes()
    for path in sorted(source.glob("course/*.ipynb")):
        yield Path("course", path.name), student_version(path)
        if with_solutions and b"BEGIN SOLUTION" in (solved := path.read_bytes()):
            yield Path("course", "solutions", path.name), solved
