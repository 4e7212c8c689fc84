"""The reasons not to trust the indices of a response."""

import numpy as np

from robustnb._text import number
from robustnb.metamodels.bad_runs import bad_runs
from robustnb.metamodels.cross_validation import cop
from robustnb.metamodels.kriging import kriging
from robustnb.metamodels.kriging.branches import Branches
from robustnb.metamodels.metamodel import ResponseFit
from robustnb.metamodels.regression import standard_scale
from robustnb.metamodels.training import Training
from robustnb.sensitivity.mop.interval import searched_cop_interval

# Indices are trusted from this CoP on, if its interval also stays above the second number.
_RELIABLE_COP, _RELIABLE_BOUND = 0.7, 0.5
# The metamodel's variance over the inputs' distribution may differ by this factor from its
# variance at the runs. Beyond that the indices describe a region that the runs do not cover.
_MOST_SPREAD = 2.0
# A run with this share of the squared error gets a second look. Among fewer runs than the first
# number that is common, and among more than the second it cannot spoil the others' predictions.
_SUSPECT_SHARE, _SECOND_LOOK_RUNS = 0.3, (15, 500)
_REMEDY = "Make more runs; learning_curve() shows whether they would help."


def doubts(training: Training, name: str, fit: ResponseFit, spread: float) -> list[str]:
    """Sentences on why the indices are unreliable; none if they are sound."""
    if training.is_constant(name):
        return []
    y = training.y(name)
    value, (low, high) = cop(y, fit.predicted), searched_cop_interval(y, fit.predicted)
    quality = f"{number(value, 2)} (95 % interval {number(low, 2)} to {number(high, 2)})"
    if spoilt := _spoiling_runs(training, name, fit, value):
        return [*spoilt, f"As it is, the CoP of '{name}' is {quality}: its indices are unreliable."]
    if not fit.inputs:
        return [
            f"No input explains '{name}': its CoP is {quality}. Its indices of 0 are unreliable, "
            f"and do not show that no input matters. {_REMEDY}"
        ]
    if value < _RELIABLE_COP or low < _RELIABLE_BOUND:
        fault = "low" if value < _RELIABLE_COP else "uncertain"
        return [
            f"The CoP of '{name}' is {fault}, {quality}, so its indices are unreliable. {_REMEDY}"
        ]
    if not 1 / _MOST_SPREAD < spread < _MOST_SPREAD:
        return [
            f"The indices of '{name}' are unreliable: they rest on combinations of the inputs that "
            f"the runs do not cover, where the metamodel has {number(spread, 2)} times the "
            "variance that it has at the runs. Make more runs, or name only inputs that vary "
            "freely in inputs=."
        ]
    return []


def _spoiling_runs(training: Training, name: str, fit: ResponseFit, quality: float) -> list[str]:
    # Beside a jump, a sound run is now and then predicted on the wrong branch.
    if isinstance(fit.regression, Branches) and quality >= _RELIABLE_COP:
        return []
    x, y = training.x(training.varying), training.y(name)
    squares = ((y - fit.predicted) / standard_scale(y)[1]) ** 2
    said = bad_runs(training, name, fit.predicted)[1]
    fewest, most = _SECOND_LOOK_RUNS
    suspect = squares.max() > _SUSPECT_SHARE * squares.sum() and fewest <= len(y) <= most
    rest = np.arange(len(y)) != squares.argmax()
    if said or quality >= _RELIABLE_COP or not suspect or not np.ptp(y[rest]):
        return said
    # A bad run also spoils the predictions of the others, and hides among their errors.
    model = kriging.fit(x[rest], y[rest], np.random.default_rng(0), select=True)
    predicted = model.predict(x)
    predicted[rest] = model.leave_one_out(x[rest], y[rest])
    return bad_runs(training, name, predicted)[1]
