"""The adaptive quadratic response surface of Bucher and Bourgund, checked by true runs.

A quadratic through runs around the origin gives a first design point. The centre of the runs
moves there, corrected by a true run, until it comes to rest. pf is sampled on the last surface.
"""

import math
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
from scipy import special

from robustnb._text import counted
from robustnb.probability.arguments import Floats
from robustnb.reliability.limit_state import BudgetSpent, LimitState
from robustnb.reliability.result import Estimate
from robustnb.reliability.sampling.balanced import Balanced
from robustnb.reliability.sampling.effort import Effort, limited, roughness
from robustnb.reliability.sampling.importance import importance
from robustnb.reliability.sampling.mixture import Mixture, fit_mixture
from robustnb.reliability.sampling.quadratic_surface import QuadraticSurface, design
from robustnb.reliability.sampling.scouting import SCOUT_OVERHEAD, scout, scout_widely
from robustnb.reliability.sampling.subset_simulation import Function, subset_simulation
from robustnb.reliability.sampling.weighted_sampling import Tally

_PLAIN_CALLS = 3000
# In standard deviations: wide around the origin, and then as wide as failures scatter.
_FIRST_STEP, _STEP = 2.0, 1.0
_MOST_MOVES, _AT_REST, _FARTHEST = 6, 0.3, 9.0
# Mixed terms take a run for each pair of inputs.
_MOST_MIXED_INPUTS = 12
_SUBSET_SIZE, _MOST_POINTS, _MOST_VALUES = 2000, 100_000, 2**22
_PLAIN_CHECKS, _CHEAP_CHECKS, _FEWEST_CHECKS = 20, 200, 5
# The share of the sampled points, nearest the surface's limit state, from which checks are drawn.
_BAND = 0.05
# A check measures the error to first order, which holds for changes of pf up to about this.
_LARGEST_ERROR = 0.3
# Only a value that equals its limit is this near to it, in units of its scatter.
_ON_THE_LIMIT = 1e-12
# A region that the surface lacks matters if it may hold this share of pf.
_MISSED_SHARE = 0.02
_PROBES, _WIDE_PROBES = 30, 100


class _Misfit(Exception):
    """The quadratic cannot stand in for the model. The message completes a sentence on why."""


@dataclass(frozen=True)
class _Sampled:
    """Weighted points around some centres, with their values on the surface."""

    u: Floats
    g: Floats
    weights: Floats
    centres: Floats

    @property
    def terms(self) -> Floats:
        return self.weights * (self.g <= 0)

    def pf(self, shift: Floats | float = 0.0) -> Floats:
        """The failure probability of the surface, raised by each ``shift``."""
        order = np.argsort(self.g)
        below = np.append(0, np.cumsum(self.weights[order])) / len(order)
        return below[np.searchsorted(self.g[order], np.negative(shift), side="right")]


def response_surface(
    state: LimitState, generator: np.random.Generator, *, precision: float | None
) -> Estimate:
    """Sample a quadratic that stands in for each component. Where true runs show that it cannot,
    say so and sample the model itself."""
    effort = Effort.of(state, precision, plain=_PLAIN_CALLS)
    with limited(state, effort.calls):
        try:
            model = Balanced(state)
            surface, sampled = _settled(state, model, generator)
            return _checked(state, model, surface, sampled, generator, precision)
        except _Misfit as misfit:
            estimate = importance(state, generator, precision=effort.precision)
            warning = (
                f"A quadratic does not describe this limit state: {misfit}. "
                "pf comes from sampling the model itself."
            )
            doubts = estimate.warnings or roughness(estimate, precision)
            return replace(estimate, warnings=(warning, *doubts))


def _settled(
    state: LimitState, model: Balanced, generator: np.random.Generator
) -> tuple[Function, _Sampled]:
    """Move the centre to the design point, and sample the surface around it."""
    dimension = state.dimension
    centre, step = np.zeros(dimension), _FIRST_STEP
    for _ in range(_MOST_MOVES):
        surface = _fit(state, model, centre, step, mixed=False)
        target = _design_point(surface, dimension, generator)
        at_origin, at_target = model(np.array([np.zeros(dimension), target]))
        # The next centre is where a straight line through these two runs meets zero.
        if abs(at_target) < 0.5 * abs(at_origin) or at_target * at_origin < 0:
            target = target * at_origin / (at_origin - at_target)
        target *= _FARTHEST / max(float(np.linalg.norm(target)), _FARTHEST)
        if step == _STEP and np.linalg.norm(target - centre) < _AT_REST:
            break
        centre, step = target, _STEP
    spare = state.remaining - _PLAIN_CHECKS - 2 * dimension - 1
    mixed = dimension <= _MOST_MIXED_INPUTS and math.comb(dimension, 2) <= spare
    surface = _fit(state, model, centre, step, mixed=mixed)
    fitted = _failures_of(surface, dimension, generator)
    mixture = fitted.defended()
    u = mixture.draw(generator, min(_MOST_POINTS, _MOST_VALUES // dimension))
    return surface, _Sampled(u, surface(u), np.exp(mixture.log_weights(u)), fitted.centres)


def _fit(
    state: LimitState, model: Balanced, centre: Floats, step: float, *, mixed: bool
) -> Function:
    outcomes = state.at(centre + step * design(state.dimension, mixed=mixed))
    if not np.isfinite(outcomes.margins).all():
        raise _Misfit("a run that it needs gave no answer")
    surface = QuadraticSurface.through(centre, step, model.margins(outcomes))
    return lambda u: state.combine(surface(u))


def _failures_of(surface: Function, dimension: int, generator: np.random.Generator) -> Mixture:
    run = subset_simulation(surface, dimension, generator, size=_SUBSET_SIZE)
    if not run.pf:
        raise _Misfit("it fails nowhere")
    return fit_mixture(run.failures, generator, independent=len(run.failures) / 5)


def _design_point(surface: Function, dimension: int, generator: np.random.Generator) -> Floats:
    """The root of the surface on the ray through the bulk of its failures.

    Unlike the nearest root, this follows the probability also at kinks and with many inputs.
    """
    try:
        mixture = _failures_of(surface, dimension, generator)
        bulk = mixture.centres[np.argmax(mixture.shares)]
    except _Misfit:
        # A first parabola may turn before it reaches zero. Its lowest point shows the way.
        u = generator.standard_normal((_SUBSET_SIZE, dimension))
        bulk = 2 * u[np.argsort(surface(u))[: _SUBSET_SIZE // 50]].mean(axis=0)
    line = np.linspace(0, 1, 201)[:, None] * bulk
    fails = surface(line) <= 0
    return line[np.argmax(fails)] if fails.any() and not fails[0] else bulk


def _checked(
    state: LimitState,
    model: Balanced,
    surface: Function,
    sampled: _Sampled,
    generator: np.random.Generator,
    precision: float | None,
) -> Estimate:
    """Correct pf by the errors of the surface at points of its own limit state."""
    tally = Tally()
    tally.add(sampled.terms)
    rough, built = tally.mean, state.calls
    count = int(min(_CHEAP_CHECKS if state.is_cheap else _PLAIN_CHECKS, state.remaining))
    if count < _FEWEST_CHECKS:
        raise BudgetSpent("The runs do not suffice to check the response surface.")
    if (sampled.g <= 0).all() or not rough:
        raise _Misfit("it has no limit state within reach")
    band = np.argsort(np.abs(sampled.g))[: int(_BAND * len(sampled.g))]
    chances = sampled.weights[band] / sampled.weights[band].sum()
    chosen = generator.choice(band, count, p=chances)
    truths = model(sampled.u[chosen])
    # On a step of a rounded response the error is nil, wherever the step ends.
    if np.count_nonzero(abs(truths) < _ON_THE_LIMIT) > count / 2:
        raise _Misfit("the response moves in steps")
    errors = truths - sampled.g[chosen]
    if np.isnan(errors).any():
        raise _Misfit("a run near it gave no answer")
    ratios = sampled.pf(errors) / rough
    scatter = float(ratios.std(ddof=1))
    if math.hypot(ratios.mean() - 1, scatter) > _LARGEST_ERROR:
        raise _Misfit("true runs at its limit state disagree with it")
    pf = min(rough * float(ratios.mean()), 1.0)
    warnings = _look_elsewhere(state, model, surface, sampled, generator)
    cov = math.hypot(scatter / math.sqrt(count), tally.cov)
    # The checks may have missed the worst place, and the correction is only of first order.
    reach = special.stdtrit(count - 1, 0.975) * cov + 3 * np.abs(ratios - 1).max() / count
    reach += np.mean((ratios - 1) ** 2) + _MISSED_SHARE
    route = (
        f"A quadratic response surface from {counted(built, 'run')}, "
        f"checked and corrected by {state.calls - built:,} more."
    )
    interval = pf * math.exp(-reach), min(pf * math.exp(reach), 1.0)
    return Estimate(pf, interval, cov, route, warnings)


def _look_elsewhere(
    state: LimitState,
    model: Balanced,
    surface: Function,
    sampled: _Sampled,
    generator: np.random.Generator,
) -> tuple[str, ...]:
    """Probe for failures where the surface has none, and for safety deep in its failure region."""
    probes = max(_PROBES, 4 * state.dimension)
    if state.remaining < 2 * _FEWEST_CHECKS + probes + SCOUT_OVERHEAD:
        return ("Too few runs were left to look for failure regions that the quadratic lacks.",)
    pf = float(sampled.terms.mean())
    inside = generator.choice(
        len(sampled.g), _FEWEST_CHECKS * 2, p=sampled.terms / sampled.terms.sum()
    )
    if np.count_nonzero(~(model(sampled.u[inside]) <= 0)) > 1:
        raise _Misfit("true runs in its failure region do not fail")

    beta = -float(special.ndtri(min(pf, 0.5)))
    near = scout(partial(_unexpected, model, surface), sampled.u[:0], beta, generator, probes)
    far = scout_widely(model, sampled.centres, beta, generator, _WIDE_PROBES, state.remaining / 2)
    found = np.vstack([near, far])
    # Just short of the surface's own limit state, a failure is a small error, not a region.
    lacking = found[surface(1.1 * found) > 0]
    if special.ndtr(-np.linalg.norm(lacking, axis=1)).sum() > _MISSED_SHARE * pf:
        raise _Misfit("there is a failure region that it lacks")
    return ()


def _unexpected(model: Function, surface: Function, u: Floats) -> Floats:
    """At most 0 where the surface is safe and the model is not known to be."""
    g = np.ones(len(u))
    if (safe := surface(u) > 0).any():
        g[safe] = model(u[safe])
    return np.where(np.isnan(g), 0, g)
