"""A feed-forward network with one hidden layer of sigmoid neurons and a linear output."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from robustnb._text import counted
from robustnb.metamodels.cross_validation import folds, point_numbers
from robustnb.metamodels.regression import (
    Array,
    Regression,
    TooFewRuns,
    in_blocks,
    on_grid,
    standard_scale,
)
from robustnb.metamodels.scikit_learn import train
from robustnb.samples.advice import whole_number

# With many runs the rule allows more, which costs time and gains little.
_MOST_NEURONS = 30
# The weight decays that are tried, on a fifth of the runs held out.
_DECAYS = (3.0, 0.3, 0.03, 0.001)
_HELD_OUT_ONE_IN = 5
_TRIAL_STEPS, _FINAL_STEPS = 120, 400


@dataclass(frozen=True)
class NeuralNetwork(Regression):
    """ŷ = tanh(z · hidden + biases) · output + offset, with z standardised."""

    centre: Array
    scale: Array
    hidden: Array
    biases: Array
    output: Array
    offset: float
    points: int

    @property
    def description(self) -> str:
        return f"neural network of {counted(len(self.biases), 'neuron')}"

    def predict(self, x: Array) -> Array:
        def block(part: Array) -> Array:
            z = (part - self.centre) / self.scale
            return np.tanh(z @ self.hidden + self.biases) @ self.output

        return in_blocks(block, x, sum(self.hidden.shape)) + self.offset

    def doubts(self, inputs: Sequence[str]) -> list[str]:
        if len(self.biases) <= most_neurons(len(inputs), self.points):
            return []
        return [
            f"The network has as many weights as the {self.points:,} different runs or more, so "
            "it may overfit. Judge it by its CoP, or leave out neurons=."
        ]


def most_neurons(inputs: int, runs: int) -> int:
    """The largest M with (n + 2) M + 1 < m: fewer weights than runs (Hagan, Demuth and Beale).

    >>> most_neurons(inputs=5, runs=100), most_neurons(inputs=5, runs=99)
    (14, 13)
    """
    return (runs - 2) // (inputs + 2)


def fit(
    x: Array, y: Array, generator: np.random.Generator, *, neurons: int | None = None
) -> NeuralNetwork:
    """Train scikit-learn's perceptron by L-BFGS, with the weight decay that predicts best."""
    from sklearn.neural_network import MLPRegressor

    inputs, points = x.shape[1], int(point_numbers(x).max()) + 1
    if neurons is not None:
        neurons = whole_number("neurons", neurons)
    elif not (neurons := min(most_neurons(inputs, points), _MOST_NEURONS)):
        raise TooFewRuns(
            f"A neural network of {counted(inputs, 'input')} needs at least {inputs + 4:,} "
            f"different runs, and there are {points:,}. Make more runs, name fewer inputs in "
            "inputs=, or use rn.mop."
        )
    (centre, scale), (mean, spread) = standard_scale(x), standard_scale(y)
    z, target = on_grid((x - centre) / scale), on_grid((y - mean) / spread)
    held = folds(x, generator, _HELD_OUT_ONE_IN) == 0
    seed = int(generator.integers(2**31))

    def trial(decay: float) -> Any:
        network = MLPRegressor(
            hidden_layer_sizes=(neurons,),
            activation="tanh",
            solver="lbfgs",
            alpha=decay,
            max_iter=_TRIAL_STEPS,
            tol=1e-7,  # The default stops at errors of a per cent.
            random_state=seed,
            warm_start=True,
        )
        return train(network, z[~held], target[~held])

    best = min(map(trial, _DECAYS), key=lambda n: np.sum((n.predict(z[held]) - target[held]) ** 2))
    train(best.set_params(max_iter=_FINAL_STEPS), z, target)
    (hidden, output), (biases, offset) = best.coefs_, best.intercepts_
    return NeuralNetwork(
        centre,
        scale,
        hidden,
        biases,
        spread * output[:, 0],
        float(mean + spread * offset[0]),
        points,
    )
