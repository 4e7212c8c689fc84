"""What every reliability method returns."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field

import xarray as xr
from scipy import special

from robustnb._text import counted, html_table, number
from robustnb.errors import warn
from robustnb.probability.inputs import Inputs
from robustnb.reliability.limit_state import LimitState


@dataclass(frozen=True)
class Estimate:
    """A method's own part of a result. ``route`` says in a sentence what was done.

    Of the runs without an answer, ``replaced`` were made good by a run right beside them. The
    others are ``negligible`` if the method has shown that such points are too rare to matter.
    """

    pf: float
    interval: tuple[float, float]
    cov: float
    route: str
    warnings: tuple[str, ...] = ()
    replaced: int = 0
    negligible: bool = False


@dataclass(frozen=True, repr=False, eq=False, kw_only=True)
class Reliability:
    """A failure probability ``pf`` with its 95 % ``interval`` and ``beta`` = -Φ⁻¹(pf).

    ``cov`` is the estimate's own coefficient of variation. ``calls`` counts every run of the
    model, and ``samples`` holds them (of a vectorised model, the first 20,000).
    """

    pf: float
    beta: float
    interval: tuple[float, float]
    cov: float
    calls: int
    method: str
    route: str
    failure: str
    warnings: tuple[str, ...]
    samples: xr.Dataset
    inputs: Inputs
    model: Callable[..., object] = field(compare=False)

    def _rows(self) -> list[tuple[str, str]]:
        low, high = (number(end, 3) for end in self.interval)
        rows = [("pf", number(self.pf)), ("beta", number(self.beta, 5))]
        if not math.isnan(self.interval[0]):
            rows.insert(1, ("95 % interval", f"{low} to {high}"))
        return [*rows, ("cost", counted(self.calls, "run")), ("route", self.route)]

    def _caption(self) -> str:
        return f"Probability of {self.failure} ({self.method})"

    def __repr__(self) -> str:
        rows = [f"  {name}: {text}" for name, text in self._rows()]
        return "\n".join([self._caption(), *rows, *(f"Warning: {w}" for w in self.warnings)])

    def _repr_html_(self) -> str:
        return html_table((), self._rows(), caption=self._caption(), notes=self.warnings)


def reliability(state: LimitState, method: str, estimate: Estimate) -> Reliability:
    """Complete an estimate with the runs behind it, and issue its warnings."""
    warn(*estimate.warnings)
    return Reliability(
        pf=estimate.pf,
        beta=-float(special.ndtri(estimate.pf)),
        interval=estimate.interval,
        cov=estimate.cov,
        calls=state.calls,
        method=method,
        route=estimate.route,
        failure=state.condition.text,
        warnings=estimate.warnings,
        samples=state.log.samples(),
        inputs=state.inputs,
        model=state.model,
    )
