"""Naming the few runs that ruin a fit, such as one with a lost decimal point."""

import numpy as np
from numpy.typing import NDArray
from scipy.special import stdtrit

from robustnb._text import listing, number, percent
from robustnb.metamodels.cross_validation import cop
from robustnb.metamodels.regression import Array
from robustnb.metamodels.training import Training

# More runs than this, or than one in ten, are a branch of the response and no accident.
_MOST_RUNS, _RUNS_FOR_EACH = 3, 10
# A value is far if its gap to all others is so many times their range. Inputs get more room,
# since there are many and nothing else vouches for them.
_RESPONSE_GAP, _INPUT_GAP = 3.0, 10.0
# A fit with this CoP is not ruined, whatever its runs look like.
_SOUND_COP = 0.95
# One miss stands out if it is so many times the root mean square of the others, and if normal
# errors would give it with less than this chance.
_MISS_RATIO, _MISS_CHANCE = 8.0, 1e-4


def bad_runs(training: Training, response: str, predicted: Array) -> tuple[list[int], list[str]]:
    """The numbers of the runs that ruin a fit, and a sentence on them; both empty as a rule.

    ``predicted`` holds the cross-validated prediction of each run. Nothing is fitted again.
    """
    y = training.y(response)
    if not cop(y, predicted) < _SOUND_COP:
        return [], []
    rows, cause = _far_value(training, response, predicted)
    if not len(rows):
        rows, cause = _lone_miss(y, predicted, response)
    if not len(rows):
        return [], []
    runs = training.table.runs[rows].tolist()
    subject, them = (
        (f"Runs {listing(runs)} spoil", "them") if runs[1:] else (f"Run {runs[0]} spoils", "it")
    )
    return runs, [
        f"{subject} the fit of '{response}': {cause} Correct {them}, or leave {them} out with "
        f"runs.drop_sel(sample={runs}). If all is right, more runs are needed there."
    ]


def _far_value(training: Training, response: str, predicted: Array) -> tuple[NDArray[np.intp], str]:
    for name in (response, *training.varying):
        values = training.y(name)
        rows = _beyond_a_gap(values, _RESPONSE_GAP if name == response else _INPUT_GAP)
        distance = np.abs(values[rows] - np.median(values))
        foreseen = name == response and (np.abs(values - predicted)[rows] < distance / 2).all()
        if len(rows) and not foreseen:
            rows = rows[np.argsort(training.table.runs[rows])]
            rest = np.delete(values, rows)
            low, high = (number(end, resolution=np.ptp(rest)) for end in (rest.min(), rest.max()))
            return rows, (
                f"'{name}' is {listing(map(number, values[rows]))} there, and lies from {low} to "
                f"{high} in all other runs."
            )
    return np.empty(0, np.intp), ""


def _beyond_a_gap(values: Array, gap: float) -> NDArray[np.intp]:
    order = np.argsort(-np.abs(values - np.median(values)), kind="stable")
    for count in range(min(_MOST_RUNS, len(values) // _RUNS_FOR_EACH), 0, -1):
        far, rest = values[order[:count]], values[order[count:]]
        low, high = rest.min(), rest.max()
        if high > low and (np.maximum(far - high, low - far) > gap * (high - low)).all():
            return order[:count]
    return order[:0]


def _lone_miss(y: Array, predicted: Array, response: str) -> tuple[NDArray[np.intp], str]:
    row = int(np.abs(y - predicted).argmax())
    miss = abs(y[row] - predicted[row])
    others = float((np.delete((y - predicted) / miss, row) ** 2).sum())
    ratio = max(_MISS_RATIO, -stdtrit(len(y) - 2, _MISS_CHANCE / 2 / len(y)))
    if others > min(1.0, (len(y) - 1) / ratio**2):
        return np.empty(0, np.intp), ""
    value, expected = (number(each[row], resolution=miss) for each in (y, predicted))
    return np.array([row]), (
        f"'{response}' is {value} there, where the other runs predict {expected}. That is "
        f"{percent(1 / (1 + others))} of the squared error of all runs."
    )
