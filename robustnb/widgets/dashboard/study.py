"""The study that the dashboard holds, and the ways in which it comes about."""

import io
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import xarray as xr

from robustnb import examples
from robustnb.errors import collect_warnings
from robustnb.files.open_study import open_study
from robustnb.files.read_table import read_table
from robustnb.files.sources import is_netcdf, read_bytes
from robustnb.samples.roles import set_roles

EXAMPLES = {"frame": examples.frame, "snap_through": examples.snap_through, "truss": examples.truss}


@dataclass(frozen=True)
class Study:
    """``source_code`` makes the runs as they came; ``roles`` are the changes made in the page."""

    title: str
    runs: xr.Dataset
    source_code: str
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()
    limits: tuple[str, ...] = ()
    nominal: Mapping[str, float] | None = None
    roles: Mapping[str, str] = field(default_factory=dict)

    @property
    def code(self) -> str:
        """Python that makes ``runs``."""
        if not self.roles:
            return self.source_code
        arguments = ", ".join(f"{key}={names!r}" for key, names in _by_role(self.roles).items())
        return f"{self.source_code}\nruns = rn.set_roles(runs, {arguments})"

    def with_roles(self, roles: Mapping[str, str]) -> "Study":
        runs = set_roles(self.runs, **_by_role(roles))
        stale = {*_sentences(self.runs)} - {*_sentences(runs)}
        return replace(
            self,
            runs=runs,
            roles={**self.roles, **roles},
            notes=tuple(note for note in self.notes if note not in stale),
            warnings=tuple(note for note in self.warnings if note not in stale),
        )


@dataclass(frozen=True)
class UserFile:
    """A file named on the command line (``content`` is its path), or an uploaded one."""

    name: str
    content: Path | bytes

    def read(self, **options: Any) -> Study:
        """Open it; ``options`` of ``read_table`` overrule what is detected."""
        data = read_bytes(self.content) if isinstance(self.content, Path) else self.content
        source = io.BytesIO(data)
        source.name, saved = self.name, is_netcdf(data[:8])
        with collect_warnings() as warnings:
            runs = read_table(source, **options) if options else open_study(source)
        arguments = "".join(f", {key}={value!r}" for key, value in options.items())
        code = f"runs = rn.{'load' if saved else 'read_table'}({self.name!r}{arguments})"
        notes = tuple(note for note in runs.attrs.get("notes", ()) if note not in warnings)
        return Study(self.name, runs, code, notes, tuple(warnings))


def example_study(name: str) -> Study:
    example = EXAMPLES[name]()
    with collect_warnings() as warnings:
        runs = example.run()
    code = f"runs = rn.examples.{name}().run()"
    notes = (example.description,)
    return Study(example.title, runs, code, notes, tuple(warnings), example.limits, example.nominal)


def _by_role(roles: Mapping[str, str]) -> dict[str, list[str]]:
    grouped: dict[str, list[str]] = {}
    for name, role in roles.items():
        grouped.setdefault(f"{role}s", []).append(name)
    return grouped


def _sentences(runs: xr.Dataset) -> list[str]:
    return [*runs.attrs.get("notes", ()), *runs.attrs.get("warnings", ())]
