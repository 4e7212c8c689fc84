"""The reasons not to trust a probability that comes from design points, in words."""

import math
from collections.abc import Mapping

from numpy.linalg import norm
from scipy import special

from robustnb._text import counted, number
from robustnb.reliability.design_point.design_points import Mode
from robustnb.reliability.design_point.linear_system import system_index
from robustnb.reliability.design_point.result import Findings
from robustnb.reliability.design_point.search import DesignPointSearch
from robustnb.reliability.design_point.search_space import SearchSpace
from robustnb.reliability.limit_state import LimitState

USE_SAMPLING = "Use rn.failure_probability(..., method='auto'), which needs no design point."
# The probes give only a rough figure, so the warning comes well before pf is twice wrong.
FAR_OFF = 1.5
# A way to fail that holds less than this share of pf raises no doubt about the whole.
_MINOR_SHARE = 0.01
# A pf that the runs show to be this many times too low is not worth giving, even with a warning.
_ABSURD = 100.0


def combined_index(modes: list[Mode], indices: Mapping[DesignPointSearch, float]) -> float:
    """The reliability index of all modes, with ``indices`` in place of some points' betas."""
    return system_index([planes for mode in modes for planes in mode.planes(indices)])


def times_as_likely(beta: float, other: float) -> float:
    """Φ(-other) / Φ(-beta), also where both underflow."""
    return math.exp(min(float(special.log_ndtr(-other) - special.log_ndtr(-beta)), 700.0))


def is_far_off(beta: float, other: float) -> bool:
    """Whether two indices stand for probabilities that differ by more than ``FAR_OFF``."""
    return not 1 / FAR_OFF < times_as_likely(beta, other) < FAR_OFF


def refuted(space: SearchSpace, mode: Mode) -> str:
    """Why a pf from this mode would be absurd, if a run has failed far nearer to the origin."""
    point = mode.points[0]
    if point.local is None or point.beta <= 0:
        return ""
    points, g = space.seen(point.component)
    nearest = float(norm(points[g < 0], axis=1).min(initial=math.inf))
    if times_as_likely(point.beta, nearest) < _ABSURD:
        return ""
    return (
        f"The search ended {number(point.beta, 2)} standard deviations out, but a run failed at "
        f"{number(nearest, 2)}, and no search from there settles. The limit state has kinks or "
        f"jumps, or the response is noisy. {USE_SAMPLING}"
    )


def failed_runs_doubt(state: LimitState) -> list[str]:
    """A sentence if any run has failed."""
    if not state.log.failures:
        return []
    return [
        f"{counted(state.log.failures, 'run')} of {state.calls:,} gave no answer, and the "
        f"probability leaves out where the model breaks down. {state.log.first_failure} "
        "To see how likely that is, use rn.failure_probability(..., method='monte_carlo')."
    ]


def general_doubts(state: LimitState, findings: Findings, beta: float) -> list[str]:
    """What holds for FORM and SORM alike."""
    doubts = list(findings.doubts)
    modes = [m for m in findings.modes if times_as_likely(beta, m.points[0].beta) > _MINOR_SHARE]
    if any(mode.unexplained or mode.restarted for mode in modes):
        doubts.append(
            "The limit state seems to have more than one design point, and pf leaves some out, so "
            "it may be far off. Use rn.form or rn.sorm with all_design_points=True, or "
            "rn.failure_probability(..., method='auto')."
        )
    crossings = dict.fromkeys(mode.crossing for mode in modes if mode.crossing)
    doubts += [f"{crossing}, so pf may be far off. {USE_SAMPLING}" for crossing in crossings]
    doubts += failed_runs_doubt(state) + state.model_doubts
    if special.ndtr(-beta) == 0:
        doubts.append(f"With a beta of {number(beta)}, pf is too small for a float and reads 0.")
    return doubts
