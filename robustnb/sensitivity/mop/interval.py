"""The interval of a CoP that a search has reached.

The scatter of the cross-validation's errors is only a part of the doubt. The errors of a good fit
have long tails, which few runs seldom show; each fold may choose another model; and the final
model has more runs than any fold's. The allowances below for these were set by simulation, so
that the interval holds the final model's R² on new points.
"""

import numpy as np
from scipy.special import stdtrit

from robustnb.metamodels.cross_validation import cop, cop_interval
from robustnb.metamodels.regression import Array

# The variance of log(1 - CoP) is the delta method's times the first number, plus the second times
# CoP / runs, plus the third over runs².
_SCATTER, _TAILS, _CHOICE = 1.4, 4.0, 30.0
# The interval reaches so much further towards the better side.
_MORE_RUNS = 1.7


def searched_cop_interval(y: Array, predicted: Array) -> tuple[float, float]:
    """A 95 % interval, wider than that of a model which was fixed beforehand."""
    value, (low, high), runs = cop(y, predicted), cop_interval(y, predicted), len(y)
    if not high < 1:
        return low, high
    plain = np.log((1 - low) / (1 - high)) / 2
    further = _TAILS * max(value, 0) / runs + _CHOICE / runs**2
    half = np.sqrt(_SCATTER * plain**2 + stdtrit(runs - 1, 0.975) ** 2 * further)
    low, high = 1 - (1 - value) * np.exp([half, -_MORE_RUNS * half])
    return float(low), float(high)
