"""The limit state of an expensive model as far as its runs show it, without a further run."""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np
import xarray as xr

from robustnb.errors import InputError
from robustnb.metamodels.gaussian_process import fit_gaussian_process, linear_trend
from robustnb.models.arguments import CoefficientModel
from robustnb.models.condition import Condition, quote_name
from robustnb.models.model import Model
from robustnb.probability.arguments import Floats
from robustnb.reliability.limit_state import LimitState, Outcomes
from robustnb.samples.sample_set import OK, quantities, run_status

# The fit takes cubic time. The runs nearest to the limit state are those that shape it.
_MOST_RUNS = 250


def judged_runs(state: LimitState, samples: Sequence[xr.Dataset]) -> tuple[Floats, Outcomes]:
    """The physical points of successful runs, each once, and what the condition makes of them."""
    tables = [
        {name: each.values[ok] for name, each in quantities(runs).items()}
        for runs in samples
        if (ok := run_status(runs) == OK).any()
    ]
    if not tables:
        raise InputError("No run has succeeded, so there is nothing to draw. Check the model.")
    values = {name: np.concatenate([table[name] for table in tables]) for name in tables[0]}
    x = np.column_stack([values[name] for name in state.names])
    found = state.judge(values, values, np.ones(len(x), dtype=bool))
    once = np.sort(np.unique(x, axis=0, return_index=True)[1])
    once = once[np.isfinite(found.margins[once]).all(axis=1)]
    return x[once], Outcomes(found.g[once], found.fails[once], found.margins[once])


class StandIn:
    """A Gaussian process for the margin of each component of ``state``'s condition.

    It works on physical values, so it stays valid when the inputs' distributions move.
    """

    def __init__(self, state: LimitState, samples: Sequence[xr.Dataset]) -> None:
        self._state = state
        x, outcomes = judged_runs(state, samples)
        self.runs = len(x)
        nearest = np.argsort(np.abs(outcomes.g), kind="stable")[:_MOST_RUNS]
        quantiles = np.array([state.inputs[name].ppf([0.16, 0.5, 0.84]) for name in state.names])
        spread = np.fmax(np.ptp(quantiles, axis=1) / 2, x.std(axis=0))
        self._centre, self._scale = quantiles[:, 1], np.where(spread > 0, spread, 1.0)
        self._processes = [
            fit_gaussian_process(self._scaled(x[nearest]), margin, trend=_trend)
            for margin in outcomes.margins[nearest].T
        ]

    def margin(self, x: Floats) -> tuple[Floats, Floats]:
        """g at the rows of ``x``, and the standard deviation of that guess."""
        predictions = [process.predict(self._scaled(x)) for process in self._processes]
        mean, std = np.moveaxis(np.array(predictions), 0, -1)
        low, g, high = (self._state.combine(mean + step * std) for step in (-1, 0, 1))
        return g, (high - low) / 2

    def model(self, limited: tuple[str, str, float] | None) -> tuple[Model, str]:
        """A vectorised model, and its failure condition.

        ``limited`` is the condition as response, operator and limit. The model then gives that
        response, so that any other limit can be put on it.
        """

        def margins(x: Mapping[str, Floats]) -> list[Floats]:
            points = self._scaled(np.column_stack([x[name] for name in self._state.names]))
            return [process.mean(points) for process in self._processes]

        if limited:
            name, operator, limit = limited
            sign = -1 if operator.startswith(">") else 1
            response = CoefficientModel(
                lambda **x: {name: limit + sign * margins(x)[0]}, vectorized=True
            )
            return response, self._state.condition.text
        names = [f"margin {place + 1}" for place in range(len(self._processes))]
        model = CoefficientModel(
            lambda **x: dict(zip(names, margins(x), strict=True)), vectorized=True
        )
        return model, _in_margins(self._state.condition, iter(names))

    def _scaled(self, x: Floats) -> Floats:
        return (x - self._centre) / self._scale


def _trend(x: Floats) -> list[Floats]:
    return [*linear_trend(x), x**2 / (4 * np.sqrt(x.shape[1]))]


def _in_margins(condition: Condition, names: Iterator[str]) -> str:
    if condition.connective not in ("and", "or"):
        return f"{quote_name(next(names))} <= 0"
    parts = [f"({_in_margins(part, names)})" for part in condition.parts]
    return f" {condition.connective} ".join(parts)
