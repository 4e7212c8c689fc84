"""What FORM and SORM return."""

import math
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
import xarray as xr
from scipy import special

from robustnb._text import counted, listing, number, percent, with_units
from robustnb.probability.arguments import Floats
from robustnb.reliability.design_point.beta_sensitivity import influence, moment_sensitivities
from robustnb.reliability.design_point.design_points import Mode
from robustnb.reliability.design_point.search import DesignPointSearch
from robustnb.reliability.design_point.search_space import SearchSpace
from robustnb.reliability.result import Reliability
from robustnb.reliability.run_log import RunLog

_MOST_SHOWN = 6


@dataclass(frozen=True)
class Findings:
    """All that FORM has found and run, for SORM to go on from. ``modes`` are likeliest first."""

    modes: list[Mode]
    doubts: tuple[str, ...]
    probe_calls: int
    log: RunLog
    known: dict[bytes, Floats]

    @property
    def points(self) -> list[DesignPointSearch]:
        first, *others = (point for mode in self.modes for point in mode.points)
        return [first, *sorted(others, key=lambda point: abs(point.beta))]


@dataclass(frozen=True, repr=False, eq=False, kw_only=True)
class DesignPointResult(Reliability):
    """A failure probability from a design point, the most likely point of the limit state.

    ``distance`` is its signed distance from the origin, so ``u`` = ``distance`` * ``alpha``. It
    equals ``beta`` for FORM with one design point. There is no sampling error to report, and the
    error of the approximation is unknown, so ``interval`` and ``cov`` are NaN.
    """

    distance: float
    converged: bool
    probe_calls: int
    _findings: Findings = field(repr=False)

    @cached_property
    def u(self) -> xr.DataArray:
        """The design point in standard normal space."""
        return self._over_inputs("u", self._point.u)

    @cached_property
    def design_point(self) -> xr.DataArray:
        """The design point in physical units."""
        return self._over_inputs("design_point", self.inputs.from_standard(self._point.u))

    @cached_property
    def design_fields(self) -> dict[str, xr.DataArray]:
        """Each random field at the design point, over ``point``: the likeliest shape of failure."""
        point = zip(self.inputs.random_names, self.design_point.values, strict=True)
        values = self.inputs.nominal | dict(point)
        fields = self.inputs.fields.items()
        return {
            name: each._labelled(name, each._values_from(name, values)) for name, each in fields
        }

    @cached_property
    def alpha(self) -> xr.DataArray:
        """The unit normal of the limit state, pointing into failure."""
        return self._over_inputs("alpha", self._point.alpha)

    @cached_property
    def importance(self) -> xr.DataArray:
        """Each input's share, summing to 1: alpha², or γ² / |γ|² with γ = L⁻ᵀ alpha."""
        squares = influence(self.inputs, self._point.alpha) ** 2
        return self._over_inputs("importance", squares / squares.sum())

    @cached_property
    def sensitivity(self) -> xr.Dataset:
        """The derivatives of ``distance`` by each input's ``mean`` and ``std``."""
        rows = np.full((2, len(self._point.u)), np.nan)
        if self.converged:
            rows = moment_sensitivities(self.inputs, self._point.alpha, self.distance)
        return self._dataset({"mean": ("input", rows[0]), "std": ("input", rows[1])})

    @cached_property
    def partial_factors(self) -> xr.DataArray:
        """Design value over mean for a load, mean over design value for a resistance.

        The coordinate ``role`` says which an input is. NaN where the two differ in sign.
        """
        nominal = self.inputs.nominal
        means = np.array([nominal[name] for name in self.inputs.random_names])
        gamma = influence(self.inputs, self._point.alpha) * np.sign(means)
        with np.errstate(all="ignore"):
            ratio = self.design_point.values / means
            factors = np.where(gamma < 0, 1 / ratio, ratio)
        factors[~(np.isfinite(ratio) & (ratio > 0))] = np.nan
        roles = np.select([gamma > 0, gamma < 0], ["load", "resistance"], "none")
        return self._over_inputs("partial_factors", factors).assign_coords(role=("input", roles))

    @cached_property
    def history(self) -> xr.Dataset:
        """The points of the search. Its last step is too short to need a run: g is 0 there."""
        steps = self._point.history
        data = {n: ("iteration", [getattr(s, n) for s in steps]) for n in ("g", "beta", "calls")}
        located = self._located("iteration", [step.u for step in steps])
        return self._dataset(located | data).assign_coords(iteration=np.arange(len(steps)))

    @cached_property
    def other_design_points(self) -> xr.Dataset:
        """Further design points, nearest first: ``u``, ``x``, ``alpha`` and ``beta``."""
        others = self._findings.points[1:]
        alpha = np.reshape([point.alpha for point in others], (-1, len(self._point.u)))
        data = {"alpha": (("point", "input"), alpha), "beta": ("point", [p.beta for p in others])}
        return self._dataset(self._located("point", [point.u for point in others]) | data)

    @property
    def _point(self) -> DesignPointSearch:
        return self._findings.modes[0].points[0]

    def _located(self, dimension: str, points: list[Floats]) -> dict[str, Any]:
        u = np.reshape(points, (-1, len(self._point.u)))
        dims = (dimension, "input")
        return {"u": (dims, u), "x": (dims, self.inputs.from_standard(u))}

    @cached_property
    def _names(self) -> xr.Coordinates:
        return xr.Coordinates({"input": list(self.inputs.random_names)})

    def _dataset(self, data: dict[str, Any]) -> xr.Dataset:
        return xr.Dataset(data, self._names)

    def _over_inputs(self, name: str, values: Floats) -> xr.DataArray:
        return xr.DataArray(np.array(values), self._names, "input", name)

    def _rows(self) -> list[tuple[str, str]]:
        if not self.converged:
            return [("converged", "no"), ("cost", counted(self.calls, "run"))]
        names, x, shares = (
            self.inputs.random_names,
            self.design_point.values,
            self.importance.values,
        )
        order = np.argsort(-shares, kind="stable")
        values = [
            f"{names[i]} = {with_units(x[i], d.units, resolution=d.std)}"
            for i in order
            for d in [self.inputs[names[i]]]
        ]
        importance = [f"{names[i]} {percent(round(shares[i], 4))}" for i in order]
        return [
            *super()._rows(),
            ("design point", listing(values, _MOST_SHOWN)),
            ("importance", listing(importance, _MOST_SHOWN)),
        ]


@dataclass(frozen=True, repr=False, eq=False, kw_only=True)
class SecondOrderResult(DesignPointResult):
    """A design point with the ``curvatures`` of the limit state along ``directions``.

    ``pf`` is the exact probability beyond that paraboloid. ``breitung``, ``hohenbichler`` and
    ``tvedt`` approximate it, and are NaN outside their ranges. ``pf_form`` ignores the curvatures.
    """

    curvatures: xr.DataArray
    directions: xr.DataArray
    breitung: float
    hohenbichler: float
    tvedt: float
    pf_form: float

    def _rows(self) -> list[tuple[str, str]]:
        names = {"FORM": self.pf_form, "Breitung": self.breitung}
        names |= {"Hohenbichler": self.hohenbichler, "Tvedt": self.tvedt}
        estimates = ", ".join(f"{name} {number(pf)}" for name, pf in names.items())
        return [*super()._rows(), ("other estimates", estimates)]


def shared_fields(
    space: SearchSpace, findings: Findings, beta: float, warnings: list[str]
) -> dict[str, Any]:
    """The fields that FORM and SORM fill alike. A ``beta`` of NaN marks an unfinished search."""
    state = space.state
    return {
        "pf": float(special.ndtr(-beta)),
        "beta": beta,
        "interval": (math.nan, math.nan),
        "cov": math.nan,
        "calls": state.calls,
        "failure": state.failure,
        "warnings": tuple(warnings),
        "samples": state.log.samples(),
        "inputs": state.inputs,
        "model": state.model,
        "distance": findings.points[0].beta,
        "converged": not math.isnan(beta),
        "probe_calls": findings.probe_calls,
        "_findings": findings,
    }
