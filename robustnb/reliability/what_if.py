"""A solved reliability problem with its limit or its inputs moved, and no run made unasked."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any

import numpy as np
import xarray as xr
from scipy import special

from robustnb._text import counted, number
from robustnb.errors import ConvergenceError, InputError, collect_warnings
from robustnb.models.condition import Condition, quote_name
from robustnb.models.model import Model, as_model
from robustnb.models.progress import Progress, reporting
from robustnb.probability.arguments import Floats
from robustnb.probability.inputs import Inputs
from robustnb.probability.moved import with_moments
from robustnb.reliability.design_point.form import form
from robustnb.reliability.design_point.result import DesignPointResult
from robustnb.reliability.design_point.sorm import sorm
from robustnb.reliability.design_point.tail import tail
from robustnb.reliability.failure_probability import failure_probability
from robustnb.reliability.limit_state import LimitState, Stopped
from robustnb.reliability.result import Reliability
from robustnb.reliability.stand_in import StandIn, judged_runs

KINDS = ("form", "sorm", "sampling")
_SLOPE_STEP = 0.05  # standard deviations; the slope only sets ranges and rough errors
_TAIL_POINTS = 7
_MOST_INPUTS_FOR_SORM = 30  # unasked; its cost grows with their square
_APART = 1.5  # standard deviations between new runs


def kind_of(result: Reliability) -> str:
    return result.method if isinstance(result, DesignPointResult) else "sampling"


@dataclass(frozen=True)
class Case:
    """One choice of inputs and condition.

    ``results`` come from the true model, by kind. ``estimate`` is FORM on the stand-in, where an
    expensive model has not been solved for this case. ``problem`` says why there is no design
    point, if there is none.
    """

    inputs: Inputs
    failure: str
    results: Mapping[str, Reliability]
    estimate: DesignPointResult | None = None
    problem: str = ""

    @property
    def point(self) -> DesignPointResult | None:
        """The result that knows most about the design point."""
        found = (self.results.get(kind) for kind in ("sorm", "form"))
        solved = (each for each in found if isinstance(each, DesignPointResult) and each.converged)
        return next(solved, self.estimate)

    @property
    def best(self) -> Reliability | None:
        """The result whose probability rests on the fewest assumptions."""
        found = (self.results[kind] for kind in KINDS[::-1] if kind in self.results)
        return next((each for each in found if not math.isnan(each.pf)), self.estimate)


class WhatIf:
    """Solves a cheap model afresh for each case. An expensive one is run only by ``run_*``.

    ``running`` holds the options ``executor``, ``workers`` and ``journal`` for those runs.
    """

    def __init__(self, results: Sequence[Reliability], **running: Any) -> None:
        self.base = base = results[0]
        self.model, self._running = as_model(base.model), running
        self.is_cheap = self.model.vectorized
        if not base.failure:
            raise InputError("No run has succeeded, so there is nothing to draw. Check the model.")
        if any((each.inputs, each.failure) != (base.inputs, base.failure) for each in results):
            raise InputError(
                "The results to compare have other inputs or another failure condition. "
                "Compare results of one problem."
            )
        simple = Condition(base.failure).simple
        self.limited = simple if simple and simple[0] not in base.inputs else None
        self._results = {(base.inputs, base.failure): {kind_of(each): each for each in results}}
        self._samples = [each.samples for each in results]
        self._tails: dict[Inputs, xr.Dataset] = {}

    @cached_property
    def stand_in(self) -> StandIn:
        return StandIn(LimitState(self.model, self.base.inputs, self.base.failure), self._samples)

    def case(self, limit: float | None, moments: Mapping[str, tuple[float, float]]) -> Case:
        inputs, failure = self.base.inputs, self.base.failure
        if moments:
            moved = {name: with_moments(inputs[name], *pair) for name, pair in moments.items()}
            inputs = Inputs({**inputs, **moved}, inputs._pairs or None)
        if self.limited and limit is not None and limit != self.limited[2]:
            failure = f"{quote_name(self.limited[0])} {self.limited[1]} {number(limit, 15)}"
        case = Case(inputs, failure, results := dict(self._results.get((inputs, failure), {})))
        try:
            with collect_warnings():  # they stay in the results
                if self.is_cheap:
                    few = len(inputs.random_names) <= _MOST_INPUTS_FOR_SORM
                    for kind in ("form", "sorm") if few else ("form",):
                        if kind not in results:
                            results[kind] = self._solver(kind, case)(progress=False)
                elif case.point is None:
                    case = replace(case, estimate=self._estimate(case))
        except (ConvergenceError, InputError) as error:
            case = replace(case, problem=str(error))
        return case

    def margin(self, case: Case, u: Floats) -> tuple[Floats, Floats]:
        """g at the rows of ``u`` and its standard deviation, which is 0 for a cheap model."""
        if self.is_cheap:
            with collect_warnings():
                g = LimitState(self.model, case.inputs, case.failure)(u)
            return g, np.zeros_like(g)
        g, std = self.stand_in.margin(case.inputs.from_standard(u))
        if self.limited and (moved := Condition(case.failure).simple):
            g = g + (moved[2] - self.limited[2]) * (1 if moved[1].startswith(">") else -1)
        return g, std

    def slope(self, case: Case) -> float:
        """The change of g for one standard deviation, at the design point or else the origin."""
        count = len(case.inputs.random_names)
        centre = np.zeros(count) if case.point is None else case.point.u.values
        g = self.margin(case, centre + _SLOPE_STEP * np.eye(count + 1, count))[0]
        return float(np.linalg.norm(np.nan_to_num(g[:-1] - g[-1]))) / _SLOPE_STEP

    def beta_error(self, case: Case) -> float:
        """How far an estimate's beta may be off: two standard deviations of the stand-in."""
        assert case.estimate is not None
        std, slope = self.margin(case, case.estimate.u.values[None])[1][0], self.slope(case)
        return 2 * float(std) / slope if slope else math.inf

    def runs(self, case: Case) -> tuple[Floats, np.ndarray]:
        """Runs to draw: their points in standard normal space, and which of them fail."""
        samples = self._samples
        if self.is_cheap and case.results:
            samples = [case.results[next(k for k in KINDS[::-1] if k in case.results)].samples]
        x, outcomes = judged_runs(LimitState(self.model, case.inputs, case.failure), samples)
        return case.inputs.to_standard(x), outcomes.fails

    def tail(self, case: Case) -> xr.Dataset | None:
        """The limited response's tail by FORM, if the condition is a single limit."""
        if not self.limited or case.point is None:
            return None
        if case.inputs not in self._tails:
            reach = max(4.5, min(abs(case.point.distance) + 1.5, 8.0))
            with collect_warnings():
                points = tail(
                    self._free_model(case)[0],
                    case.inputs,
                    response=self.limited[0],
                    probabilities=special.ndtr(-np.linspace(0.25, reach, _TAIL_POINTS)),
                    side="upper" if self.limited[1].startswith(">") else "lower",
                    method="form",
                    probe=False,
                    progress=False,
                )
            self._tails = {case.inputs: points}
        return self._tails[case.inputs]

    def doubtful_points(self, case: Case, u: Floats, count: int) -> Floats:
        """Those rows of ``u`` at which a run would tell most about the limit state."""
        g, std = self.margin(case, u)
        # Ranked by logarithm, since a sure stand-in gives doubts that underflow.
        doubt = np.log(std := np.fmax(std, 1e-300)) - np.fmin(np.abs(g) / std, 1e6) / 2
        doubt -= (u**2).sum(axis=1) / 8
        chosen = []
        for _ in range(count):
            chosen.append(best := u[np.argmax(doubt)])
            doubt[np.linalg.norm(u - best, axis=1) < _APART] = -np.inf
        return np.array(chosen)

    def run_method(self, kind: str, case: Case, progress: bool | Progress) -> None:
        """Solve the case on the true model. Its runs are kept, even if it does not finish."""
        try:
            with collect_warnings():
                result = self._solver(kind, case)(progress=progress, **self._running)
        except ConvergenceError as error:
            if error.result is not None:
                self._take(error.result.samples)
            raise
        self._take(result.samples)
        self._results.setdefault((case.inputs, case.failure), {})[kind] = result

    def run_points(self, case: Case, u: Floats, progress: bool | Progress) -> None:
        """Run the true model at the rows of ``u``, to sharpen the stand-in."""
        with reporting(progress) as report:
            state = LimitState(
                self.model,
                case.inputs,
                case.failure,
                max_calls=len(u),
                progress=report,
                **self._running,
            )
            try:
                state(u)
            except Stopped as stop:
                raise ConvergenceError(f"{stop} The finished runs are kept.") from stop
            finally:
                self._take(state.log.samples())

    def _take(self, samples: xr.Dataset) -> None:
        if not self.is_cheap:
            self._samples, self._tails = [*self._samples, samples], {}
            self.__dict__.pop("stand_in", None)

    def _solver(self, kind: str, case: Case) -> Callable[..., Reliability]:
        earlier = case.results.get("form")
        if not (isinstance(earlier, DesignPointResult) and earlier.converged):
            earlier = None
        # A cold start keeps a cheap model's result free of the path that the sliders took.
        start = None if self.is_cheap else case.point
        solver: Callable[..., Reliability] = partial(failure_probability, rng=0)
        if kind == "form":
            solver = partial(form, start=start)
        elif kind == "sorm":
            solver = partial(sorm, form=earlier, start=None if earlier else start)
        return partial(solver, self.model, case.inputs, failure=case.failure)

    def _free_model(self, case: Case) -> tuple[Model, str]:
        """A model whose runs cost nothing, and its failure condition."""
        if self.is_cheap:
            return self.model, case.failure
        model, failure = self.stand_in.model(self.limited)
        return model, case.failure if self.limited else failure

    def _estimate(self, case: Case) -> DesignPointResult:
        model, failure = self._free_model(case)
        start = self.base if isinstance(self.base, DesignPointResult) else None
        found = form(model, case.inputs, failure=failure, start=start, probe=False, progress=False)
        note = (
            f"This is estimated from the {counted(self.stand_in.runs, 'run')} at hand, and the "
            "model has not confirmed it."
        )
        return replace(found, failure=case.failure, calls=0, warnings=(note, *found.warnings))
