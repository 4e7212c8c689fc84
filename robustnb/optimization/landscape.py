"""What any design near an optimum would give, quickly enough for a slider."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from scipy import special
from scipy.stats import qmc

from robustnb.errors import ConvergenceError, InputError, collect_warnings
from robustnb.models.progress import Progress, reporting
from robustnb.optimization.criteria import Criteria
from robustnb.optimization.problem import Problem
from robustnb.optimization.result import Optimum
from robustnb.optimization.runs import Runs
from robustnb.optimization.surrogate import Surrogate
from robustnb.probability.arguments import Floats
from robustnb.reliability.limit_state import Stopped
from robustnb.samples.sample_set import OK, quantities, run_status

_PLAIN, _AIMED = 1024, 256  # points of the scatter itself, and around each limit
# Nearer limits are seen well enough in the plain points, and farther ones are of no concern.
_NEAREST_AIM, _FARTHEST_AIM = 1.5, 7.0
_MOST_RUNS_FITTED = 200
_DOUBT = 2  # standard errors


@dataclass(frozen=True)
class Outlook:
    """One design. The columns of ``table`` are the objective and the limits' margins.

    ``x`` and ``table`` are a sample of its scatter. ``pf``, ``low`` and ``high`` have an entry for
    each limit and a last one for any limit.
    """

    design: Floats
    objective: float
    x: Floats
    table: Floats
    pf: Floats
    low: Floats
    high: Floats


class Landscape:
    """A vectorised model is run freely. Any other is known through the runs at hand alone.

    ``running`` holds the options ``executor``, ``workers`` and ``journal`` for ``run_at``.
    """

    def __init__(self, optimum: Optimum, **running: Any) -> None:
        self.optimum, self.space = optimum, optimum._space
        self.criteria = Criteria(optimum.objective, optimum.limits, self.space.inputs)
        self._running = running
        self._problem = self._new_problem()
        self.model = self._problem.runs.runner.model
        self.is_cheap = self.model.vectorized
        self._runs = [optimum.samples]
        unit = qmc.Sobol(max(self.space.dimension, 1), rng=0).random(_PLAIN)
        self._u = special.ndtri(unit.clip(1e-9, 1 - 1e-9))[:, : self.space.dimension]

    @property
    def run_count(self) -> int:
        return sum(runs.sizes["sample"] for runs in self._runs)

    def table(self, x: Floats) -> tuple[Floats, Floats]:
        """The objective and the margins at the rows of ``x``, and their standard errors."""
        problem = self._problem
        if self.is_cheap:
            with collect_warnings(), problem.runs.unremembered():
                table = problem.table(x)
            return table, np.zeros_like(table)
        table, errors = np.zeros((2, len(x), 1 + problem.limit_count))
        if not self.criteria.objective_needs_runs:
            table[:, 0] = problem.known_objective(x)
        for column in problem.columns_to_run.tolist():
            table[:, column], errors[:, column], _ = self._stand_in.uncertainty(x, column)
        return table, errors

    def outlook(self, design: Floats) -> Outlook:
        """Samples the scatter, and then the side of it on which each limit lies."""
        x = np.vstack([self.space.nominal(design[None]), self.space.physical(design, self._u)])
        table, errors = self.table(x)
        objective, x, plain = float(table[0, 0]), x[1:], table[1:]
        u, centres, table, errors = self._u, self._aims(plain[:, 1:]), plain, errors[1:]
        if len(centres):
            aimed = np.vstack([self._around(centre) for centre in centres])
            more = self.table(self.space.physical(design, aimed))
            u, table, errors = map(np.vstack, zip((u, table, errors), (aimed, *more), strict=True))
        tilts = np.exp(u @ centres.T - (centres**2).sum(axis=1) / 2).sum(axis=1)
        weights = 1 / (_PLAIN + _AIMED * tilts)
        margins, doubt = table[:, 1:], _DOUBT * errors[:, 1:]
        (low, below), (pf, _), (high, above) = (
            _probabilities(fails, weights)
            # A run without an answer is not counted as safe.
            for fails in (margins + doubt < 0, margins < 0, ~(margins - doubt >= 0))
        )
        low, high = np.fmax(low - _DOUBT * below, 0), np.fmin(high + _DOUBT * above, 1)
        return Outlook(design, objective, x, plain, pf, low, high)

    def run_at(self, design: Floats, count: int, progress: bool | Progress) -> None:
        """Run the true model at a design and around it, out to where its limits would lie."""
        first = self.run_count % (_PLAIN - count)
        around = self.space.physical(design, 2 * self._u[first : first + count - 1])
        with reporting(progress) as report:
            problem = self._new_problem(progress=report, **self._running)
            try:
                problem.table(np.vstack([self.space.nominal(design[None]), around]))
            except Stopped as stop:
                raise ConvergenceError(f"{stop} The finished runs are kept.") from stop
            finally:
                problem.runs.runner.close()
                self._runs.append(problem.runs.samples())
                self.__dict__.pop("_stand_in", None)

    def _new_problem(self, **options: Any) -> Problem:
        runs = Runs(self.optimum.model, self.space.inputs, self.criteria.check, **options)
        return Problem(self.space, self.criteria, runs)

    def _around(self, centre: Floats) -> Floats:
        """Standard normal points about a centre, evenly spread along the way to it."""
        u, way = self._u[:_AIMED], centre / np.linalg.norm(centre)
        along = u @ way
        even = special.ndtri((along.argsort().argsort() + 0.5) / _AIMED)
        return centre + u + np.outer(even - along, way)

    def _aims(self, margins: Floats) -> Floats:
        """For each limit that is far but matters, the design point of a fitted plane."""
        known = np.isfinite(margins).all(axis=1)
        terms = np.column_stack([np.ones(_PLAIN), self._u])[known]
        level, *slopes = np.linalg.lstsq(terms, margins[known])[0]
        gradients = np.reshape(slopes, (self.space.dimension, margins.shape[1])).T
        with np.errstate(all="ignore"):
            lengths = np.linalg.norm(gradients, axis=1)
            beta = level / lengths
            centres = -gradients * (np.fmin(beta, _FARTHEST_AIM) / lengths)[:, None]
        return centres[(beta > _NEAREST_AIM) & (beta < 2 * _FARTHEST_AIM)]

    @cached_property
    def _stand_in(self) -> Surrogate:
        parts = [self._criteria_of(runs) for runs in self._runs if (run_status(runs) == OK).any()]
        if not parts:
            raise InputError("No run has succeeded, so there is nothing to draw. Check the model.")
        # The runs that the user has asked for are all kept, and the search's are thinned out.
        some = slice(None, None, -(-len(parts[0][0]) // _MOST_RUNS_FITTED))
        parts[0] = parts[0][0][some], parts[0][1][some]
        surrogate = Surrogate(self._problem)
        surrogate.x, surrogate.table = map(np.vstack, zip(*parts, strict=True))
        surrogate.fit()
        return surrogate

    def _criteria_of(self, runs: Any) -> tuple[Floats, Floats]:
        values = {n: each.values[run_status(runs) == OK] for n, each in quantities(runs).items()}
        return np.column_stack([values[n] for n in self.space.names]), self.criteria.table(values)


def _probabilities(fails: np.ndarray, weights: Floats) -> tuple[Floats, Floats]:
    """The weighted share of each column and of any column, with its standard error."""
    fails = np.column_stack([fails, fails.any(axis=1)])
    shares = weights / weights.sum()
    pf = shares @ fails
    return pf, np.sqrt(shares**2 @ (fails - pf) ** 2)
