"""Optimising on Kriging models that get new runs wherever the optimum depends on them."""

from dataclasses import replace

import numpy as np

from robustnb.optimization.direct_search import spread
from robustnb.optimization.goal import Goal
from robustnb.optimization.problem import BLOCKED, Candidate, Problem
from robustnb.optimization.sampling_route import Sampler
from robustnb.optimization.surrogate import Surrogate
from robustnb.probability.arguments import Floats

_MOST_ROUNDS = 60
# The first runs reach this far in u.
_FIRST_REACH = 3.0
# So many of them are made again at the same design, with other scatter. Its mirror image would
# make an even response look as if it had none.
_PAIRS = 2
_CHOICES = 1024
# New runs must be foretold to this share of a standard deviation, beyond the noise.
_ACCURACY = 0.03
# The optimum has settled if it moves by less than this share of the variables' sizes.
_SETTLED = 0.01
# New runs lie about the optimum by this share of the sizes, so that the slopes are learnt too.
_JITTER = 0.04
_QUIET_ROUNDS = 3
_NOISE_FACTOR = 3.0
# After so many rounds in which most runs fail, the optimum lies where the model does not work.
_MOST_BLOCKED = 4
# A limit whose index is this far above that which is asked for needs no runs, if that is sure.
_FAR = 1.5


class MetamodelRoute:
    """Ends when several rounds of new runs bring no surprise and move the optimum no more."""

    name = "metamodel"

    def __init__(self, problem: Problem, optimizer: str, generator: np.random.Generator) -> None:
        self._problem, self.optimizer, self._generator = problem, optimizer, generator
        self._surrogate = Surrogate(problem)
        self._sampler = Sampler(problem, self._surrogate, generator)

    def solve(self, goal: Goal, start: Candidate, *, nearby: bool = False) -> Candidate:
        problem, sampler = self._problem, self._sampler
        if not self._surrogate.is_fitted and not self._begin(start.design):
            return replace(problem.unrated(start.design), doubt="Too many runs failed.")
        if goal.name == "nominal":
            sampler.analysis.offsets[:] = 0
        now, quiet, blocked = start, 0, 0
        for attempt in range(_MOST_ROUNDS):
            new = self._search(goal, now, widely=not nearby and (attempt == 0 or quiet == 1))
            change = sampler.correct(goal, new)
            new = sampler.analysis.rate(goal, new.design, new)
            x = self._wanted(goal, new)
            is_foretold, has_failed = self._learn(goal, new, x)
            if (blocked := blocked + 1 if has_failed else 0) >= _MOST_BLOCKED:
                return replace(problem.note(new), doubt=BLOCKED)
            moved = np.abs(new.design - now.design) / problem.space.room(new.design)
            is_still = moved.max() < _SETTLED or self._is_as_good(goal, now, new)
            quiet = quiet + 1 if is_foretold and is_still and change < _ACCURACY else 0
            now = problem.note(sampler.analysis.rate(goal, new.design, new))
            if quiet >= (1 if nearby else _QUIET_ROUNDS):
                return self._final(goal, now)
        doubt = f"The metamodel has not settled in {_MOST_ROUNDS} rounds."
        return replace(self._final(goal, now), doubt=doubt)

    def _final(self, goal: Goal, now: Candidate) -> Candidate:
        """The optimum with all runs, and how far a further run may differ from it by noise."""
        found = self._problem.note(self._search(goal, now, widely=False))
        x, noise = self._problem.space.nominal(found.design[None]), np.zeros(1 + len(found.betas))
        for column in self._surrogate.columns.tolist():
            noise[column] = _NOISE_FACTOR * np.hypot(*self._surrogate.uncertainty(x, column)[1:])[0]
        return replace(found, noise=noise[0], leeway=found.leeway + noise[1:])

    def _begin(self, design: Floats) -> bool:
        """The start and a Latin hypercube over the bounds and the scatter."""
        from scipy.stats import qmc

        space, surrogate = self._problem.space, self._surrogate
        size, count = len(space.variables), 3 * len(space.names) + 2
        surrogate.run(space.nominal(design[None]))
        for _ in range(3):
            cube = qmc.LatinHypercube(size + space.dimension, seed=self._generator).random(count)
            designs = np.array([spread(space, shares) for shares in cube[:, :size]])
            u = _FIRST_REACH * (2 * cube[:, size:] - 1)
            again = space.physical(designs[:_PAIRS], -u[-_PAIRS:])
            table = surrogate.run(np.vstack([space.physical(designs, u), again]))
            if surrogate.ok.sum() >= 2 * len(space.names) + 2:
                if space.dimension:
                    surrogate.find_exact(table[:_PAIRS], table[-_PAIRS:])
                surrogate.fit()
                return True
        return False

    def _search(self, goal: Goal, now: Candidate, widely: bool) -> Candidate:
        is_local = self.optimizer == "global" and not widely
        found = self._sampler.search(goal, now, "gradient" if is_local else self.optimizer)
        if is_local or self.optimizer != "global" or np.isnan(now.cost):
            return found
        return min(found, self._sampler.search(goal, now, "gradient"), key=lambda c: c.rank)

    def _is_as_good(self, goal: Goal, earlier: Candidate, new: Candidate) -> bool:
        """Whether a move is along a valley so flat that the runs cannot tell its ends apart."""
        again = self._sampler.analysis.rate(goal, earlier.design, earlier)
        if max(again.violation, new.violation) > 2 * _ACCURACY:
            return False
        if goal.name == "pf":
            return abs(again.cost - new.cost) < _ACCURACY
        return abs(again.cost - new.cost) < _ACCURACY * self._objective_scale(new)

    def _objective_scale(self, now: Candidate) -> float:
        """The change of the objective over one width of each input."""
        problem, space = self._problem, self._problem.space
        if not np.isnan(now.std):
            return now.std / 3
        moves = np.diag(space.widths(now.design))
        x = space.nominal(now.design[None]) + np.vstack([moves, -moves])
        if problem.criteria.objective_needs_runs:
            values = self._surrogate(x, np.zeros(len(x), dtype=np.intp))
        else:
            values = problem.known_objective(x)
        return float(np.hypot.reduce(np.nan_to_num(values - now.objective)) / np.sqrt(2))

    def _wanted(self, goal: Goal, now: Candidate) -> list[tuple[int, Floats]]:
        """The next runs, each with the column that it serves."""
        space, surrogate = self._problem.space, self._surrogate
        locations = self._sampler.analysis.locations(goal, now)
        jitter = self._generator.standard_normal((_CHOICES, len(now.design))).clip(-2, 2)
        designs = now.design + _JITTER * jitter * space.room(now.design) * space.continuous
        designs = np.repeat(designs[:16].clip(space.lower, space.upper), _CHOICES // 16, axis=0)
        wanted = []
        for column in surrogate.columns.tolist():
            value, error, _ = surrogate.uncertainty(locations[[column]], column)
            is_far = column and now.betas[column - 1] > goal.distances(now.index)[1] + _FAR
            if is_far and value[0] > 3 * error[0]:
                continue
            choices = [locations[column], self._least_known(goal, now, column, designs)]
            wanted += [(column, x) for x in choices]
        return wanted

    def _least_known(self, goal: Goal, now: Candidate, column: int, designs: Floats) -> Floats:
        """Near the optimum: where the side of a limit, or the objective, is most in doubt."""
        space = self._problem.space
        point = now.points[column - 1] if column else np.zeros(space.dimension)
        u, weights = np.zeros((len(designs), 0)), np.ones(len(designs))
        x = space.nominal(designs)
        if space.dimension and goal.name != "nominal" and (column or goal.needs_moments):
            u, weights = self._sampler.around(point, 4 * _CHOICES)
            rows = self._generator.permutation(len(u))[:_CHOICES]
            x, weights = space.physical(designs, u[rows]), weights[rows]
        value, error, _ = self._surrogate.uncertainty(x, column)
        doubt = error
        if column and u.size:
            with np.errstate(all="ignore"):
                doubt = (
                    error
                    * np.sqrt(weights)
                    * np.exp(-np.abs(value) / (2 * error + 0.2 * value.std()))
                )
        elif u.size:
            doubt = error * np.exp(-(u[rows] ** 2).sum(axis=1) / (4 * space.dimension))
        return x[np.argmax(np.nan_to_num(doubt) * ~self._surrogate.crashes(x))]

    def _learn(
        self, goal: Goal, now: Candidate, wanted: list[tuple[int, Floats]]
    ) -> tuple[bool, bool]:
        """Make the runs and refit. Had the metamodel foretold them, and did most of them fail?"""
        surrogate = self._surrogate
        if not wanted:
            return True, False
        scales = self._sampler.analysis.scales(goal, now.design, now.points)
        scales = np.r_[self._objective_scale(now) * (3 if goal.needs_moments else 1), scales]
        columns, x = np.array([c for c, _ in wanted]), np.array([point for _, point in wanted])
        foretold = np.array([surrogate.uncertainty(row[None], c) for c, row in wanted])[:, :, 0]
        found = surrogate.run(x)[np.arange(len(x)), columns]
        surrogate.fit()
        allowed = _ACCURACY * scales[columns] + _NOISE_FACTOR * foretold[:, 2]
        allowed += np.where(columns > 0, 0.1 * np.abs(foretold[:, 0]), 0)
        has_failed = np.isnan(found).mean() >= 0.5
        return not (has_failed or (np.abs(found - foretold[:, 0]) > allowed).any()), has_failed
