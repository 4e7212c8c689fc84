"""A search for failure regions that uses only whether a point fails, so g cannot mislead it."""

import numpy as np

from robustnb.probability.arguments import Floats
from robustnb.reliability.sampling.subset_simulation import Function

_WIDTHS = (1.5, 2.0, 3.0, 4.5)
_DRAWS_A_CHAIN = 8
STEPS = 150
# Factors on a chain's step after a move and after a refusal. They balance at 30 % of moves.
_BOLDER, _WARIER = 1.23, 0.915


def descended_failures(
    function: Function, dimension: int, reach: float, chains: int, generator: np.random.Generator
) -> Floats:
    """Failures of widened normal densities, each moved to the likely part of its own region.

    Each starts a Markov chain whose target is the standard normal density within the failure
    region. Chains never compete, so a region is kept however small it first looked.
    No coordinate starts beyond ``reach``, as models tend to break down on absurd inputs.
    """
    starts = []
    for width in _WIDTHS:
        u = width * generator.standard_normal((_DRAWS_A_CHAIN * chains, dimension))
        u = np.clip(u, -reach, reach)
        starts.append(u[function(u) <= 0][: chains // 2])
    return walked(function, np.vstack(starts)[:chains], generator)


def walked(
    function: Function, u: Floats, generator: np.random.Generator, steps: int = STEPS
) -> Floats:
    """Where the chains that start at the failures ``u`` end."""
    step = np.full((len(u), 1), 0.3)
    for _ in range(steps if len(u) else 0):
        proposed = np.sqrt(1 - step**2) * u + step * generator.standard_normal(u.shape)
        moves = (function(proposed) <= 0)[:, None]
        u = np.where(moves, proposed, u)
        step = np.minimum(step * np.where(moves, _BOLDER, _WARIER), 0.9)
    return u
