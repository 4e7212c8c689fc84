"""Any scikit-learn regressor as a kind of metamodel."""

import inspect
import warnings
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from robustnb.errors import InputError
from robustnb.metamodels.regression import Array, Regression, in_blocks, on_grid, standard_scale
from robustnb.models.tasks import explain


@dataclass(frozen=True)
class ScikitLearn(Regression):
    """A fitted copy of the user's regressor. ``remarks`` are the warnings of its training."""

    estimator: Any
    centre: Array
    scale: Array
    mean: float
    spread: float
    runs: int
    remarks: tuple[str, ...]

    @property
    def description(self) -> str:
        return type(self.estimator).__name__

    def predict(self, x: Array) -> Array:
        return self.mean + self.spread * self._in_blocks(self.estimator.predict, x)

    def predict_std(self, x: Array) -> Array:
        if "return_std" not in inspect.signature(self.estimator.predict).parameters:
            raise NotImplementedError
        return self.spread * self._in_blocks(
            lambda z: self.estimator.predict(z, return_std=True)[1], x
        )

    def doubts(self, inputs: Sequence[str]) -> list[str]:
        return [f"{self.description} warned: {remark}" for remark in self.remarks]

    def state(self) -> dict[str, Any]:
        raise InputError(
            f"A metamodel that holds scikit-learn's {self.description} cannot be saved, since that "
            "takes pickle, which runs code on loading. Save its .runs and fit again, or use a "
            "built-in kind such as 'svr' or 'neural'."
        )

    def _in_blocks(self, function: Callable[[Array], Any], x: Array) -> Array:
        # Kernel methods need a number for each run and point. A call is slow, so blocks are long.
        width = self.runs // 32 + 1
        return in_blocks(
            lambda part: np.ravel(function((part - self.centre) / self.scale)), x, width
        )


def fit_function(regressor: Any) -> Callable[..., ScikitLearn]:
    """The ``fit`` of a kind, from a regressor that is only ever cloned."""
    if isinstance(regressor, type):
        raise InputError(f"kind= needs a regressor, not its class. Write {regressor.__name__}().")
    if not all(hasattr(regressor, name) for name in ("fit", "predict", "get_params")):
        raise InputError(
            "kind= must be a name such as 'kriging' or a scikit-learn regressor, "
            f"not {type(regressor).__name__}."
        )
    from sklearn.base import clone

    def fit(
        x: Array, y: Array, generator: np.random.Generator, *, standardize: bool = True
    ) -> ScikitLearn:
        estimator = clone(regressor)
        unseeded = [
            name
            for name, value in estimator.get_params().items()
            if name.rpartition("__")[2] == "random_state" and value is None
        ]
        estimator.set_params(**{name: int(generator.integers(2**31)) for name in unseeded})
        centre, scale, mean, spread = np.zeros(x.shape[1]), np.ones(x.shape[1]), 0.0, 1.0
        if standardize:
            (centre, scale), (mean, spread) = standard_scale(x), map(float, standard_scale(y))
            x, y = on_grid((x - centre) / scale), on_grid((y - mean) / spread)
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            try:
                # Copies, since some regressors work in place.
                estimator.fit(x.copy(), y.copy()).predict(x[:1].copy())
            except (ValueError, TypeError) as error:
                raise InputError(
                    f"{type(regressor).__name__} cannot be fitted to {len(y):,} of these runs. "
                    f"Check that it is a regressor, and its settings. {explain(error)}"
                ) from error
        remarks = tuple(dict.fromkeys(" ".join(str(each.message).split()) for each in caught))
        return ScikitLearn(estimator, centre, scale, mean, spread, len(y), remarks)

    return fit


def train(estimator: Any, x: Array, y: Array) -> Any:
    """Fit an estimator whose steps are limited on purpose: the CoP judges what comes of it."""
    from sklearn.exceptions import ConvergenceWarning

    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ConvergenceWarning)
        return estimator.fit(x, y)
