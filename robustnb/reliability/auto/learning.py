"""The route for an expensive model: learn a surrogate, look for what it missed, correct it."""

import math

import numpy as np
from scipy import special

from robustnb._text import counted
from robustnb.reliability.auto.correction import Correction
from robustnb.reliability.auto.enrichment import informative_points
from robustnb.reliability.auto.evidence import Evidence
from robustnb.reliability.auto.exploration import first_points, scouts
from robustnb.reliability.auto.population import Population, Tracker
from robustnb.reliability.auto.surrogate import Surrogate
from robustnb.reliability.limit_state import LimitState
from robustnb.reliability.monte_carlo import monte_carlo
from robustnb.reliability.result import Estimate


def learning(state, generator, precision):
    d = state.dimension
    target = precision or 0.035
    budget = int(state.max_calls) if state.max_calls < math.inf else 3000
    most = min(max(300, 4 * d + 100), int(0.7 * budget))
    ev = Evidence(state)
    ev.run(first_points(d, min(3 * d + 6, d + 25, budget // 2), generator))
    sur = Surrogate(ev)
    tracker = Tracker(sur, d, generator)
    afresh, scouted, reach = False, 0, [6.0, 9.0]
    for _ in range(100):
        sur.learn(afresh=afresh)
        pop = tracker.rough(search=afresh)
        afresh = False
        n = len(ev.u)
        if pop is None:
            if not reach:
                break
            ev.run(scouts(ev.u, reach.pop(0), min(4 * d, 30), generator))
            afresh = True
            continue
        need = (pop.weights @ pop.doubt / pop.probability / target) ** 2
        if need > max(10, n / 3) and n < most:
            u = informative_points(
                sur, pop.u, pop.weights * pop.doubt**2, min(max(4, n // 5), most - n), generator
            )
            sur.calibrate(u, ev.run(u).margins)
            continue
        sign = 1 if pop.of_failure else -1
        if scouted < 3 and n < most:
            scouted += 1
            beta = -special.ndtri(0.02 * pop.probability)
            u = scouts(ev.u, beta, min(4 * d, 30), generator)
            expected = sign * sur.safety(u)
            out = ev.run(u)
            if ((expected > 2) & (out.fails == pop.of_failure) & ~np.isnan(out.g)).any():
                afresh = True
                continue
            scouted = 3
        pop = tracker.fine(target / 2.5)
        if pop is None:
            continue
        need = (pop.weights @ pop.doubt / pop.probability / target) ** 2
        if need > 2 * max(10, n / 3) and n < most:
            u = informative_points(
                sur, pop.u, pop.weights * pop.doubt**2, max(4, n // 5), generator
            )
            sur.calibrate(u, ev.run(u).margins)
            continue
        cor = Correction(pop)
        cor.run(ev, min(int(np.clip(need, 12, 100)), budget - state.calls), generator)
        if cor.is_surprised and len(ev.u) < most and cor.cov > target:
            afresh = True
            continue
        while (
            cor.error > max(target, 0.05 if len(cor.rows) > 300 else 0) * cor.probability
            and state.calls < budget
        ):
            cor.run(ev, min(len(cor.rows) // 2, budget - state.calls), generator)
        p, (low, high) = cor.probability, cor.interval
        if not pop.of_failure:
            p, low, high = 1 - p, 1 - high, 1 - low
        route = f"A Gaussian process learnt from {counted(sur.size, 'run')}, corrected by {len(cor.rows)} more."
        return Estimate(float(np.clip(p, 0, 1)), (max(low, 0), min(high, 1)), cor.cov, route)
    return monte_carlo(state, generator, precision=precision)
