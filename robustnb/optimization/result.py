"""What ``rn.optimize`` returns."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import xarray as xr
from scipy import special

from robustnb._text import counted, html_table, number, with_units
from robustnb.optimization.check import Check
from robustnb.optimization.criteria import Objective
from robustnb.optimization.goal import LARGEST_INDEX
from robustnb.optimization.problem import Candidate, Problem, Step
from robustnb.optimization.space import Design, DesignSpace
from robustnb.optimization.variables import DesignVariable
from robustnb.probability.inputs import Inputs

# Values that differ by less than this share look the same in five digits.
_SAME = 1e-4


@dataclass(frozen=True, repr=False, eq=False, kw_only=True)
class Optimum:
    """The best ``design``, with the objective's ``value`` there and its failure probability.

    ``pf`` is that of any limit and ``betas`` has the index of each, both as the search saw them;
    ``check`` has what an independent method found. ``calls`` counts every run, and ``samples``
    holds them: first the ``search_calls``, then the ``check_calls``.
    """

    design: dict[str, float]
    value: float
    mean: float
    std: float
    total_cost: float
    pf: float
    betas: xr.DataArray
    feasible: bool
    converged: bool
    check: Check | None
    nominal: "Optimum | None"
    curve: xr.Dataset | None
    history: xr.Dataset
    samples: xr.Dataset
    calls: int
    check_calls: int
    goal: str
    method: str
    optimizer: str
    title: str
    warnings: tuple[str, ...]
    model: Callable[..., Any]
    objective: Objective
    limits: tuple[str, ...]
    _space: DesignSpace = field(repr=False)

    @property
    def beta(self) -> float:
        """-Φ⁻¹(pf)."""
        return -float(special.ndtri(self.pf))

    @property
    def search_calls(self) -> int:
        """The runs without those of the check."""
        return self.calls - self.check_calls

    @property
    def variables(self) -> Mapping[str, DesignVariable]:
        """Each design variable's ``lower``, ``upper``, ``values`` and ``relative``."""
        return {variable.name: variable for variable in self._space.variables}

    @property
    def inputs(self) -> Inputs:
        """The inputs at the optimum."""
        return self.inputs_at({})

    def inputs_at(self, design: Design) -> Inputs:
        """The inputs at another design. Variables that are left out stay at the optimum."""
        optimum = np.array(list(self.design.values()))
        return self._space.inputs_at(self._space.design(design, optimum))

    def _rows(self) -> list[tuple[str, str]]:
        rows = [(name, self._setting(name)) for name in self.design]
        if self.objective is not None:
            units = getattr(self.model, "units", {}).get(self.objective, "")
            rows.append(("objective", with_units(self.value, units, 5)))
        if not math.isnan(self.std):
            rows.append(
                ("mean, std", f"{number(self.mean, resolution=self.std)}, {number(self.std)}")
            )
        if not math.isnan(self.total_cost):
            rows.append(("total cost", number(self.total_cost, 5)))
        if self.goal != "nominal":
            rows += zip(self.limits, map(_index_text, self.betas.values), strict=True)
        if not math.isnan(self.pf):
            rows.append(("pf", number(self.pf, 3)))
        rows.append(("check", _check_text(self.check, self.value)))
        checking = f" and {self.check_calls:,} for the check" if self.check_calls else ""
        searching = counted(self.search_calls, "run")
        return [*rows, ("cost", f"{searching} ({self.method}, {self.optimizer}){checking}")]

    def _setting(self, name: str) -> str:
        variable, value, own = self.variables[name], self.design[name], self.inputs[name]
        notes = []
        if own.std:
            notes.append(f"std {number(own.std)}, {'relative' if variable.relative else 'fixed'}")
        if value in (variable.lower, variable.upper):
            notes.append(f"at its {'lower' if value == variable.lower else 'upper'} bound")
        text = with_units(value, own.units, resolution=(variable.upper - variable.lower) / 10)
        return f"{text} ({'; '.join(notes)})" if notes else text

    def _caption(self) -> str:
        state = (
            "" if self.converged else f" (best so far{'' if self.feasible else ', not feasible'})"
        )
        return self.title + state

    def __repr__(self) -> str:
        rows = [f"  {name}: {text}" for name, text in self._rows()]
        return "\n".join([self._caption(), *rows, *(f"Warning: {w}" for w in self.warnings)])

    def _repr_html_(self) -> str:
        return html_table((), self._rows(), caption=self._caption(), notes=self.warnings)


def history(problem: Problem, steps: Sequence[Step]) -> xr.Dataset:
    """The designs of the search, over ``step``."""
    table = _table(problem, [step.candidate for step in steps], "step")
    stages = np.array([step.stage for step in steps], dtype=str)
    # Without scatter there is no probability to speak of.
    for name in ("pf", "betas"):
        table[name].values[stages == "nominal"] = np.nan
    return table.assign(
        feasible=("step", np.array([step.candidate.feasible for step in steps], dtype=bool)),
        calls=("step", np.array([step.calls for step in steps], dtype=int)),
    ).assign_coords(step=np.arange(len(steps)), stage=("step", stages))


def cost_curve(problem: Problem, designs: Sequence[Candidate], failure_cost: float) -> xr.Dataset:
    """The cheapest design at each level of reliability, over ``beta``."""
    designs = sorted(designs, key=lambda candidate: candidate.index)
    table = _table(problem, designs, "beta").rename(objective="production")
    failure = failure_cost * table["pf"]
    table = table.assign(failure=failure, total=table["production"] + failure)
    return table.assign_coords(beta=[candidate.index for candidate in designs])


def _table(problem: Problem, designs: Sequence[Candidate], dimension: str) -> xr.Dataset:
    names, limits = list(problem.space.design_names), list(problem.criteria.texts)

    def stacked(name: str, *shape: int) -> Any:
        return np.array([getattr(each, name) for each in designs]).reshape(len(designs), *shape)

    data = {
        "design": ((dimension, "variable"), stacked("design", len(names))),
        "objective": (dimension, stacked("objective")),
        "pf": (dimension, special.ndtr(-stacked("index"))),
        "betas": ((dimension, "limit"), stacked("betas", len(limits))),
    }
    if not np.isnan(stacked("std")).all():
        data |= {name: (dimension, stacked(name)) for name in ("mean", "std")}
    return xr.Dataset(data, {"variable": names, "limit": limits})


def _index_text(beta: float) -> str:
    if abs(beta) >= LARGEST_INDEX:
        return "never" if beta > 0 else "always"
    return f"beta {number(round(beta, 3), 3)}"


def _check_text(check: Check | None, value: float) -> str:
    if check is None:
        return "none"
    parts = [{True: "agrees", False: "disagrees", None: "inconclusive"}[check.agrees]]
    if abs(check.objective - value) > _SAME * abs(value):
        parts.append(f"objective {number(check.objective, 5)}")
    if not math.isnan(check.std):
        parts.append(f"mean {number(check.mean, resolution=check.std)}, std {number(check.std, 3)}")
    if not math.isnan(check.pf):
        low, high = (number(end, 2) for end in check.interval)
        parts.append(f"pf {number(check.pf, 3)} ({low} to {high})")
    return "; ".join(parts)
