"""The files that a run starts with: templates that are filled in, and copies."""

import hashlib
import os
import shutil
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path, PurePath
from typing import Any

from robustnb.errors import InputError
from robustnb.models.responses import UnusableResult
from robustnb.models.solver.field_placeholders import Value
from robustnb.models.solver.template import Template
from robustnb.models.user_path import user_path

Source = str | os.PathLike[str]
Sources = Source | Iterable[Source] | Mapping[str, Source]

# What robustnb itself puts into a run's folder.
LOG, RECORD = "robustnb.log", "robustnb.json"
_HIDDEN = ".robustnb-copy"


def name_in_folder(name: Any, what: str) -> str:
    """A path that stays inside a run's folder. Runs would share a file outside it."""
    path = PurePath(name) if isinstance(name, str | os.PathLike) else None
    if path is None or path.anchor or ".." in path.parts:
        raise InputError(
            f"{what} must be a path inside the run's own folder, such as 'job.dat', not "
            f"{name!r:.200}. All runs would share a file elsewhere, and read stale results."
        )
    return path.as_posix()


class Copy:
    """A file that is the same in every run."""

    def __init__(self, source: Path) -> None:
        self.source = source
        try:
            self._stamp, self.digest = _stamp(source), _digest(source)
        except OSError as error:
            raise InputError(
                f"'{source}' in files= cannot be read ({error.strerror}). Check the path."
            ) from None

    def has_changed(self) -> bool:
        if not self.source.is_file():
            return True
        return _stamp(self.source) != self._stamp and _digest(self.source) != self.digest


class Deck:
    """Templates are read once, so every run of a study gets the same. ``runs`` is never copied."""

    def __init__(
        self, templates: Sources, files: Sources, delimiters: tuple[str, str], runs: Path | None
    ) -> None:
        self.templates = {
            name: Template(name, source, delimiters)
            for name, source in _named(templates, "templates").items()
        }
        if not self.templates or "." in self.templates:
            raise InputError("templates= needs an input file, as in templates=['job.inp'].")
        self.copies: dict[str, Copy] = {}
        self._folders = {PurePath(name).parent for name in self.templates}
        for name, source in _named(files, "files").items():
            self._add(PurePath(name), user_path(source).resolve(), runs)
        self.placeholders = [p for each in self.templates.values() for p in each.placeholders]
        self.names = list(dict.fromkeys(each.name for each in self.placeholders))
        for name in (LOG, RECORD):
            if name in self:
                raise InputError(f"Each run writes its own '{name}'. Rename or remove yours.")

    def __contains__(self, name: str) -> bool:
        return name in self.templates or name in self.copies

    def _add(self, name: PurePath, source: Path, runs: Path | None) -> None:
        if not os.path.isdir(source):  # noqa: PTH112 (Path's own raises for too long a name)
            self._folders.add(name.parent)
            if name.as_posix() not in self.templates:
                self.copies[name.as_posix()] = Copy(source)
        elif source != runs:
            self._folders.add(name)
            for child in sorted(source.iterdir()):
                self._add(name / child.name, child, runs)

    def check_unchanged(self) -> None:
        edited = [template.edited_source() for template in self.templates.values()]
        edited += [copy.source for copy in self.copies.values() if copy.has_changed()]
        for path in filter(None, edited):
            raise InputError(_changed(path))

    def filled(self, values: Mapping[str, Value]) -> dict[str, bytes]:
        return {name: template.filled(values) for name, template in self.templates.items()}

    def place(self, filled: Mapping[str, bytes], folder: Path) -> dict[str, tuple[int, int]]:
        """Write the files. Returns the size and time of each copy."""
        for inner in self._folders:
            (folder / inner).mkdir(parents=True, exist_ok=True)
        for name, content in filled.items():
            (folder / name).write_bytes(content)
        for name, copy in self.copies.items():
            shutil.copy2(copy.source, folder / name)
            if copy.has_changed():
                raise UnusableResult(_changed(copy.source))
        return {name: _stamp(folder / name) for name in self.copies}


@contextmanager
def hiding_copies(folder: Path, stamps: Mapping[str, tuple[int, int]]) -> Iterator[None]:
    """Put aside the copies that the program has not written to: one may be an old result."""
    paths = {folder / name: stamp for name, stamp in stamps.items()}
    untouched = [path for path, stamp in paths.items() if path.is_file() and _stamp(path) == stamp]
    hidden = {path: path.rename(f"{path}{_HIDDEN}") for path in untouched}
    try:
        yield
    finally:
        for path, aside in hidden.items():
            if aside.exists():
                aside.replace(path)


def _named(sources: Any, option: str) -> dict[str, Any]:
    """Each source by its name in the run's folder."""
    if isinstance(sources, Mapping):
        pairs = list(sources.items())
    else:
        is_one = isinstance(sources, str) or not isinstance(sources, Iterable)
        pairs = [(None, source) for source in ([sources] if is_one else sources)]
    named = {}
    for name, source in pairs:
        if not isinstance(source, str | os.PathLike) or (name is None and "\n" in str(source)):
            raise InputError(
                f"{option}= takes a list of paths, or a dict from the names in the run's folder "
                f"to paths{' or texts' * (option == 'templates')}, not {source!r:.60}."
            )
        name = name_in_folder(
            PurePath(source).name if name is None else name, f"A key of {option}="
        )
        if name in named:
            raise InputError(
                f"Two of {option}= are called '{name}'. Name them in a dict, as in "
                f"{{'first/{name}': path}}."
            )
        named[name] = source
    return named


def _changed(path: Path) -> str:
    return f"'{path}' has changed since this Solver was made. Call rn.Solver(...) again."


def _stamp(path: Path) -> tuple[int, int]:
    status = path.stat()
    return status.st_size, status.st_mtime_ns


def _digest(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()
