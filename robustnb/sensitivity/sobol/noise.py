"""Telling a solver's noise from the effect of an input, with the runs that are there.

Among the pairs of runs that differ in one input, some differ very little. A smooth or kinked
response then hardly changes, and one with jumps seldom does. Noise changes it as much as ever:
it is the nugget of the variogram.
"""

import numpy as np

from robustnb.probability.arguments import Floats

# The nearest pairs are one in so many, and no fewer than the second number.
_NEAREST, _FEWEST = 32, 8
# They are compared with the next, up to this many times as far apart. A smooth response has 25
# times the squared change there, and noise must bring that down to the second number.
_RING, _MOST_GROWTH = 4, 5.0
# Among them all, the squared change grows as this power of the step: 2 if smooth, and 0 if noise.
_MOST_POWER = 0.9
# With fewer pairs, even the nearest are far enough apart for a wavy response to look like noise.
_FEWEST_PAIRS = 200


def nugget(steps: Floats, halved_squares: Floats) -> tuple[float, float]:
    """The variance of the noise and its standard error; both 0 if none shows.

    Each pair of runs has the step of its input, and half the square of the response's change.

    >>> steps = np.linspace(0, 2, 512)
    >>> nugget(steps, steps**2), nugget(steps, np.full(512, 0.25))
    ((0.0, 0.0), (0.25, 0.0))
    """
    order = np.argsort(steps)
    order = order[~np.isnan(halved_squares[order])]
    terms = halved_squares[order]
    count = max(len(terms) // _NEAREST, _FEWEST)
    close = terms[: _RING * count]
    if len(terms) < _FEWEST_PAIRS:
        return 0.0, 0.0
    if not _MOST_GROWTH * np.median(close[:count]) > np.median(close[count:]) > 0:
        return 0.0, 0.0
    if _power(steps[order[: len(close)]], close) > _MOST_POWER:
        return 0.0, 0.0
    return float(close.mean()), float(close.std() / np.sqrt(len(close)))


def _power(steps: Floats, terms: Floats) -> float:
    """The slope of the terms over the steps on logarithmic axes, or 0 where there is none."""
    usable = (steps > 0) & (terms > 0)
    x, y = np.log(steps[usable]), np.log(terms[usable])
    return float(np.polyfit(x, y, 1)[0]) if len(set(x)) > 2 else 0.0
