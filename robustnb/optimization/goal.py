"""What is to be made least, and how safe the design must be."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import special

from robustnb._text import number
from robustnb.errors import InputError, unknown_name
from robustnb.probability.arguments import positive, real

GOALS = ("nominal", "robust", "variance", "reliable", "pf", "total_cost")
# Distributions are accurate this far into their tails. A limit that is farther counts as this far.
LARGEST_INDEX = 8.0
# The least failure probability is not pursued below 1e-9, which no data on the inputs support.
SAFE_ENOUGH = 6.0
# From a design that always fails, the search for the least pf first comes this near to a limit.
_LEAST_INDEX = -3.0
# A limit whose probability is below this share of the system's need not be followed further.
_NEGLIGIBLE = 1e-3
_SIGMAS = 3.0


@dataclass(frozen=True)
class Goal:
    """``beta`` is the least index of each limit, and ``index`` that of all limits together."""

    name: str
    beta: float | None = None
    index: float | None = None
    sigmas: float = 0.0
    failure_cost: float = 0.0

    @property
    def needs_moments(self) -> bool:
        return self.name in ("robust", "variance")

    @property
    def is_system(self) -> bool:
        """Whether the probability of all limits together enters the search."""
        return self.index is not None or self.name in ("pf", "total_cost")

    def cost(self, objective: Any, mean: Any, std: Any, index: Any) -> Any:
        """The number that the search makes least."""
        if self.name == "robust":
            return mean + self.sigmas * std
        if self.name == "variance":
            return std
        if self.name == "pf":
            return -np.minimum(index, SAFE_ENOUGH)
        if self.name == "total_cost":
            return objective + self.failure_cost * special.ndtr(-index)
        return objective

    def distances(self, index: float) -> tuple[float, float]:
        """The range of beta in which limits are followed, while the system has this ``index``."""
        least = self.beta if self.beta is not None else _LEAST_INDEX if self.name == "pf" else 0.0
        if not self.is_system:
            return least, least
        level = self.index if self.index is not None else max(index, 0.0)
        most = -special.ndtri(_NEGLIGIBLE * special.ndtr(-level))
        ceiling = SAFE_ENOUGH + 0.5 if self.name == "pf" else LARGEST_INDEX
        return least, max(least, min(float(most), ceiling))

    def describe(self, objective: str) -> str:
        least = {
            "robust": f"mean + {number(self.sigmas)} std of {objective}",
            "variance": f"variance of {objective}",
            "pf": "failure probability",
            "total_cost": f"total of {objective} and {number(self.failure_cost)} × pf",
        }.get(self.name, objective)
        wishes = [f"beta ≥ {number(self.beta)} for each limit"] if self.beta else []
        if self.index is not None:
            wishes.append(f"pf ≤ {number(float(special.ndtr(-self.index)))}")
        ending = f" with {' and '.join(wishes)}" if wishes else ""
        return f"Least {least}{', without scatter' if self.name == 'nominal' else ending}"


def chosen_goal(
    name: Any,
    *,
    has_objective: bool,
    has_limits: bool,
    beta: float | None,
    pf: float | None,
    sigmas: float | None,
    failure_cost: float | None,
) -> Goal:
    """The goal that is named, or else the one that the options imply."""
    has_target = beta is not None or pf is not None
    if name is None:
        implied = {
            "total_cost": failure_cost is not None,
            "robust": sigmas is not None,
            "reliable": has_target,
            "pf": not has_objective,
        }
        name = next((goal for goal, holds in implied.items() if holds), "nominal")
    if not isinstance(name, str) or name not in GOALS:
        raise unknown_name(name, GOALS, "goal")
    _check_options(name, has_objective, has_limits, has_target, sigmas, failure_cost)
    sigmas = _SIGMAS if sigmas is None else real("sigmas", sigmas)
    if sigmas < 0:
        raise InputError("sigmas= cannot be negative. For the greatest value, write '-name'.")
    if name in ("robust", "variance") and has_limits and not has_target:
        beta = min(sigmas, LARGEST_INDEX - 1)
    cost = 0.0 if failure_cost is None else positive("failure_cost", failure_cost)
    return Goal(name, _checked_beta(beta), _index_of(pf), sigmas, cost)


def _check_options(
    name: str,
    has_objective: bool,
    has_limits: bool,
    has_target: bool,
    sigmas: float | None,
    failure_cost: float | None,
) -> None:
    if not has_objective and (name != "pf" or not has_limits):
        raise InputError("Say what is to be made least, as in objective='mass'.")
    if not has_limits and (has_target or name in ("reliable", "pf", "total_cost")):
        raise InputError("Say what goes wrong, as in limits=['stress > 200'].")
    if name == "reliable" and not has_target:
        raise InputError("goal='reliable' needs a target: beta=3 for each limit, or pf=1e-3.")
    if name == "total_cost" and failure_cost is None:
        raise InputError("goal='total_cost' needs failure_cost=, in the units of the objective.")
    idle = {
        "beta= and pf=": has_target and name in ("nominal", "pf"),
        "sigmas=": sigmas is not None and name not in ("robust", "variance"),
        "failure_cost=": failure_cost is not None and name != "total_cost",
    }
    if unused := [option for option, is_idle in idle.items() if is_idle]:
        raise InputError(f"goal='{name}' has no use for {unused[0]}. Leave out one or the other.")


def _checked_beta(beta: float | None) -> float | None:
    if beta is not None and not 0 <= (beta := real("beta", beta)) <= LARGEST_INDEX - 1:
        raise InputError(f"beta= must lie between 0 and 7, such as 3, not {number(beta)}.")
    return beta


def _index_of(pf: float | None) -> float | None:
    if pf is not None and not 1e-12 <= (pf := real("pf", pf)) <= 0.5:
        raise InputError(f"pf= must lie between 1e-12 and 0.5, such as 1e-3, not {number(pf)}.")
    return None if pf is None else -float(special.ndtri(pf))
