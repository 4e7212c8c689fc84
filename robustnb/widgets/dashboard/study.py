"""The study that the dashboard holds, and the ways in which it comes about."""

import io
import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path, PureWindowsPath
from typing import Any

import xarray as xr

from robustnb import examples
from robustnb.errors import collect_warnings
from robustnb.files.open_study import open_study
from robustnb.files.read_table import read_table
from robustnb.files.sources import is_netcdf, read_bytes
from robustnb.files.study_settings import saved_limits, saved_settings, without_settings
from robustnb.models.model import Model
from robustnb.samples.roles import set_roles
from robustnb.samples.sample_set import quantities
from robustnb.widgets.dashboard.saved import entry

EXAMPLES = {"frame": examples.frame, "snap_through": examples.snap_through, "truss": examples.truss}


@dataclass(frozen=True)
class PythonModel:
    """A model that came with the page. The browser may give numbers for ``inputs`` alone."""

    model: Model
    inputs: tuple[str, ...]
    responses: tuple[str, ...]
    example: str = ""

    @classmethod
    def of_example(cls, name: str) -> "PythonModel":
        example = EXAMPLES[name]()
        return cls(example.model, tuple(example.inputs), tuple(example.nominal), name)

    @classmethod
    def behind(cls, runs: xr.Dataset, model: Model) -> "PythonModel":
        return cls(model, tuple(quantities(runs, "input")), tuple(quantities(runs, "response")))

    @property
    def code(self) -> str:
        """Python that makes ``model``; nothing if that is the user's own variable."""
        return f"model = rn.examples.{self.example}().model" if self.example else ""


@dataclass(frozen=True)
class Study:
    """``source_code`` makes the runs as they came; ``roles`` are the changes made in the page.

    ``files`` names what that code reads. ``settings`` are those of a saved study, unchecked.
    """

    title: str
    runs: xr.Dataset
    source_code: str
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()
    limits: tuple[str, ...] = ()
    nominal: Mapping[str, float] | None = None
    roles: Mapping[str, str] = field(default_factory=dict)
    model: PythonModel | None = None
    files: tuple[str, ...] = ()
    settings: Mapping[str, Any] = field(default_factory=dict)

    @property
    def code(self) -> str:
        """Python that makes ``runs``."""
        if not self.roles:
            return self.source_code
        arguments = ", ".join(f"{key}={names!r}" for key, names in _by_role(self.roles).items())
        return f"{self.source_code}\nruns = rn.set_roles(runs, {arguments})".lstrip()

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
        source, name = io.BytesIO(data), PureWindowsPath(self.name).name
        source.name, saved = name, is_netcdf(data[:8])
        with collect_warnings() as warnings:
            runs = read_table(source, **options) if options else open_study(source)
        arguments = "".join(f", {key}={value!r}" for key, value in options.items())
        code = f"runs = rn.{'load' if saved else 'read_table'}({name!r}{arguments})"
        study = given_study(runs, name, code)
        return replace(
            study,
            notes=tuple(note for note in study.notes if note not in warnings),
            warnings=tuple(dict.fromkeys([*warnings, *study.warnings])),
            files=(name,),
        )


def given_study(runs: xr.Dataset, title: str, code: str) -> Study:
    """The study of a sample set, with the settings that were saved in it."""
    with collect_warnings() as warnings:
        settings, limits = saved_settings(runs), saved_limits(runs)
    nominal = {
        name: value
        for name, value in entry(settings, "nominal", dict[str, Any]()).items()
        if isinstance(value, float) and math.isfinite(value)
    }
    example, notes = entry(settings, "example", ""), runs.attrs.get("notes", ())
    return Study(
        entry(settings, "title", "") or title,
        without_settings(runs),
        code,
        tuple(map(str, notes if isinstance(notes, list | tuple) else [notes])),
        tuple(warnings),
        limits,
        nominal,
        model=PythonModel.of_example(example) if example in EXAMPLES else None,
        settings=settings,
    )


def example_study(name: str) -> Study:
    example = EXAMPLES[name]()
    with collect_warnings() as warnings:
        runs = example.run()
    return Study(
        example.title,
        runs,
        f"runs = rn.examples.{name}().run()",
        (example.description,),
        tuple(warnings),
        example.limits,
        example.nominal,
        model=PythonModel.of_example(name),
    )


def _by_role(roles: Mapping[str, str]) -> dict[str, list[str]]:
    grouped: dict[str, list[str]] = {}
    for name, role in roles.items():
        grouped.setdefault(f"{role}s", []).append(name)
    return grouped


def _sentences(runs: xr.Dataset) -> list[str]:
    return [*runs.attrs.get("notes", ()), *runs.attrs.get("warnings", ())]
