"""FORM, decoupled from the search: each step takes one gradient for each limit that matters."""

from dataclasses import replace
from typing import Any

import numpy as np

from robustnb.optimization.direct_search import global_search, hooke_jeeves, over_values
from robustnb.optimization.first_order import FirstOrder
from robustnb.optimization.goal import Goal
from robustnb.optimization.local_models import STEP, LocalModels
from robustnb.optimization.problem import BLOCKED, TOLERANCE, Candidate, Columns, Problem
from robustnb.probability.arguments import Floats

_MOST_STEPS = 60
# The first step may move each design variable by this share of its size.
_FIRST_REACH = 0.5
# The search has arrived when no design variable moves by more than this share of its size.
_ARRIVED = 1e-3
# Nor may a design point move by more than this, which changes its index by some 0.002.
_STILL = 0.1
# A limit with a margin of this many standard deviations beyond the target needs no new slope.
_FAR = 2.0
_MOST_RETREATS = 6
# Over two steps of a difference, a smooth response is straight to within this share.
_MOST_ROUGHNESS = 0.15
# Design points on the model itself cost runs, and so are found less precisely.
_NESTED_TOLERANCE = 0.02

NO_SLOPES = "Too many runs failed to find the slopes of the model."


class FormRoute:
    """Searches on local quadratic models, within move limits, until true runs confirm them."""

    name = "form"

    def __init__(self, problem: Problem, optimizer: str, generator: np.random.Generator) -> None:
        self._problem, self.optimizer, self._generator = problem, optimizer, generator
        self._offsets = np.zeros(problem.limit_count)
        self._columns = problem.columns_to_run
        self._kept: LocalModels | None = None

    def solve(self, goal: Goal, start: Candidate, *, nearby: bool = False) -> Candidate:
        """``nearby`` says that the optimum is known to be near the start."""
        space = self._problem.space
        if self.optimizer == "hooke_jeeves":
            return hooke_jeeves(lambda d, near: self._nested(goal, d, near), start, space)
        if self.optimizer == "global" and not nearby:
            start = global_search(
                lambda d, near: self._nested(goal, d, near), start, space, self._generator
            )
        return over_values(lambda each: self._descend(goal, each), start, self._problem, goal)

    def is_smooth(self, design: Floats) -> bool:
        """Whether differences at the nominal point foretell further runs along a diagonal."""
        problem, columns = self._problem, self._columns
        models = self._models(design)
        x = problem.space.nominal(design[None])
        if not self._move(np.tile(x, (1 + problem.limit_count, 1)), columns, design):
            return False
        move = np.zeros(x.shape[1])
        move[models.axes] = 2 * models.steps(x, design)[0, models.axes]
        expected = models(np.tile(x + move, (len(columns), 1)), columns)
        errors = np.abs(problem.table(x + move)[0, columns] - expected)
        changes = np.abs(models.slopes[columns]) @ np.abs(move / models.widths)
        if not (doubtful := columns[errors > _MOST_ROUGHNESS * changes]).size:
            return True
        # At a peak or in a valley the slopes vanish, but the second differences are steady.
        line = problem.table(x + np.arange(5)[:, None] * move)[:, doubtful]
        bends = np.diff(line, 2, axis=0)
        return bool((np.ptp(bends, axis=0) < _MOST_ROUGHNESS * np.abs(bends[0])).all())

    def _models(self, design: Floats) -> LocalModels:
        self._kept = self._kept or LocalModels(self._problem, design)
        return self._kept

    def _nested(self, goal: Goal, design: Floats, near: Candidate) -> Candidate:
        """A whole FORM analysis of the model itself."""
        problem = self._problem
        analysis = FirstOrder(problem, problem.at, self._offsets, STEP, _NESTED_TOLERANCE)
        return problem.note(analysis.rate(goal, design, near))

    def _descend(self, goal: Goal, start: Candidate) -> Candidate:
        """Find the best continuous variables, with the discrete ones as they are."""
        problem, space = self._problem, self._problem.space
        analysis = FirstOrder(problem, self._models(start.design), self._offsets)
        if not self._begin(goal, analysis.locations(goal, start), start.design):
            return replace(problem.unrated(start.design), doubt=NO_SLOPES)
        now = replace(start, **_rating(analysis.rate(goal, start.design, start)))
        reach = _FIRST_REACH * space.room(start.design) * space.continuous
        last = np.zeros(len(reach))
        for _ in range(_MOST_STEPS):
            box = np.clip(now.design + np.array([-reach, reach]), space.lower, space.upper)
            wanted = analysis.improve(goal, now, *box)
            if (new := self._reachable(analysis, goal, now, wanted)) is None:
                return replace(now, doubt=BLOCKED)
            step = new.design - now.design
            held = (np.abs(step) > 0.99 * reach) & (step * last >= 0) & space.continuous
            is_short = (np.abs(step) <= _ARRIVED * space.sizes(new.design)).all()
            is_short |= goal.name == "pf" and abs(wanted.cost - now.cost) < TOLERANCE
            may_end = bool(is_short) and new is wanted and not held.any()
            has_arrived = self._visit(analysis.locations(goal, new), now, new, may_end)
            rated = problem.note(analysis.rate(goal, new.design, new))
            if has_arrived:
                return rated
            if not is_short and _has_climbed(goal, now, wanted, rated):
                self._move(analysis.locations(goal, now), self._columns[:1], now.design)
                reach = reach * (np.abs(step[reach > 0]) / reach[reach > 0]).max() / 3
                continue
            back = (step * last < 0) | (new is not wanted)
            reach = np.where(back, np.maximum(np.abs(step), reach / 2) / 2, reach * (1 + held))
            now, last = replace(new, **_rating(rated)), step
        return replace(now, doubt=f"The search has not settled in {_MOST_STEPS} steps.")

    def _begin(self, goal: Goal, x: Floats, design: Floats) -> bool:
        """Measure all slopes. Without scatter, those by other inputs serve only once, as scales."""
        models = self._models(design)
        models.restart()
        if goal.name == "nominal" and models.slopes.any():
            models.follow_design_only()
        has_slopes = self._move(x, self._columns, design)
        if goal.name == "nominal":
            models.follow_design_only()
        return has_slopes

    def _visit(self, x: Floats, now: Candidate, new: Candidate, may_end: bool) -> bool:
        """Move the models to ``x``. True if the search ends there, which saves the slopes."""
        error, matter = self._errors(x, self._values(x), new)
        moved = np.linalg.norm(new.points - now.points, axis=1)[matter[matter > 0] - 1]
        has_arrived = bool(may_end and error <= TOLERANCE and (moved < _STILL).all())
        self._move(x, matter[:0] if has_arrived else matter, new.design)
        return has_arrived

    def _reachable(
        self, analysis: FirstOrder, goal: Goal, now: Candidate, new: Candidate
    ) -> Candidate | None:
        """Run the model at the points of ``new``, and go back towards ``now`` while that fails."""
        for attempt in range(_MOST_RETREATS):
            if not np.isnan(self._values(analysis.locations(goal, new))).any():
                return new
            share = 0.5 if attempt else 0.9
            new = replace(
                new,
                design=now.design + share * (new.design - now.design),
                distances=share * new.distances + (1 - share) * np.minimum(now.distances, 0),
            )
        return None

    def _values(self, x: Floats) -> Floats:
        return self._problem.at(x[self._columns], self._columns)

    def _errors(self, x: Floats, values: Floats, new: Candidate) -> tuple[float, Columns]:
        """The greatest error of the models that matter, in standard deviations, and which do."""
        models, columns = self._models(new.design), self._columns
        shrunk = self._problem.space.widths(new.design) / models.widths
        scales = np.hypot.reduce(models.slopes[columns] * shrunk, axis=1, initial=0)
        errors = np.abs(values - models(x[columns], columns))
        matter = (columns == 0) | (values <= _FAR * scales + 2 * errors)
        with np.errstate(all="ignore"):
            relative = np.where(errors > 0, errors / scales, 0.0)
        return float(relative[matter & (columns > 0)].max(initial=0)), columns[matter]

    def _move(self, x: Floats, measured: Columns, design: Floats) -> bool:
        """Centre the models on the rows of ``x``. False if the runs fail."""
        models, values = self._models(design), self._values(x)
        if np.isnan(values).any():
            return False
        for column, value in zip(self._columns.tolist(), values.tolist(), strict=True):
            models.shift(column, x[column], value)
        return models.measure(measured, design)


def _rating(candidate: Candidate) -> dict[str, Any]:
    """What a candidate is worth, without the points at which that was found."""
    fields = ("cost", "slack", "objective", "betas", "index")
    return {name: getattr(candidate, name) for name in fields}


def _has_climbed(goal: Goal, now: Candidate, wanted: Candidate, rated: Candidate) -> bool:
    """Whether a step that promised a lower objective gave a higher one, and nothing for it.

    Probabilities are no guide here: they are only guessed until the design points have settled.
    """
    is_known = goal.name in ("nominal", "reliable")
    return is_known and wanted.cost < now.cost < rated.cost and rated.violation >= now.violation
