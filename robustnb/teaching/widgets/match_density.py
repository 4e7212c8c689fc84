"""Match a density to measurements by hand."""

import numpy as np
import traitlets

from robustnb.plots.axis import Axis
from robustnb.probability.distribution import Distribution
from robustnb.probability.extreme_value import Gumbel, GumbelMin
from robustnb.probability.normal import Normal
from robustnb.probability.uniform import Uniform
from robustnb.teaching.judging import Feedback
from robustnb.teaching.widgets.puzzle import Puzzle
from robustnb.teaching.widgets.sketch import Sketch
from robustnb.widgets.analysis_widget import Choice
from robustnb.widgets.parts.layout import menu

_FAMILIES = {
    "normal": "Normal",
    "gumbel": "Gumbel (maxima)",
    "gumbel_min": "Gumbel (minima)",
    "uniform": "Uniform",
}
_SHAPES = {
    "normal": "The bars fall off alike on both sides, as for a sum of many small effects.",
    "gumbel": "The long tail is on the right, as for the largest of many values.",
    "gumbel_min": "The long tail is on the left, as for the weakest of many links.",
    "uniform": "The bars are level and end abruptly, as for parts sorted from a wide lot.",
}
_VALUES = 5000  # enough for the shape to be beyond doubt
_TOLERANCE = 0.12  # of the std, for both moments: a misfit that the eye sees plainly
_X = Axis("measured value", 40, 160)


class MatchDensity(Puzzle):
    """Choose ``family``, ``mean`` and ``std`` so that the curve lies on the histogram.

    >>> bool(MatchDensity(student="s4711").check())
    False
    """

    family = Choice(_FAMILIES)
    mean = traitlets.Float(70, min=60, max=140)
    std = traitlets.Float(16, min=2, max=25)

    _state = ("family", "mean", "std")

    def __init__(self, *, student: str | int = "", problem: int = 1) -> None:
        super().__init__(student)
        self._bind("family", family := menu("Family", _FAMILIES))
        mean = self._slider_of("mean", Axis("Mean", 60, 140), 160)
        self._begin(problem, family, mean, self._slider_of("std", Axis("Std", 2, 25), 115))

    def _pose(self, rng: np.random.Generator) -> str:
        self._family = str(rng.choice(list(_FAMILIES)))
        self._truth = _density(self._family, int(rng.integers(88, 113)), int(rng.integers(7, 13)))
        counts, self._edges = np.histogram(
            self._truth.ppf(rng.random(_VALUES)), 48, (_X.low, _X.high)
        )
        self._heights = counts / _VALUES / np.diff(self._edges)
        for name in self._state:
            setattr(self, name, self.trait_defaults(name))
        return f"Problem {self.problem}: lay a density on these {_VALUES:,} measurements."

    def _picture(self) -> tuple[Sketch, str]:
        sketch, x = Sketch(), np.linspace(_X.low, _X.high, 481)
        top = 1.4 * self._heights.max()
        sketch.axes(_X.title, "density", x_range=(_X.low, _X.high), y_range=(0, top))
        sketch.area(np.repeat(self._edges, 2)[1:-1], np.repeat(self._heights, 2), "measurements")
        yours = _density(self.family, self.mean, self.std)
        sketch.line(x, yours.pdf(x), "your density", "orange")
        if self._is_revealed:
            sketch.line(x, self._truth.pdf(x), "their source", "green", dashed=True)
        shared = np.minimum(np.diff(yours.cdf(self._edges)), self._heights * np.diff(self._edges))
        return sketch, f"Curve and bars share {100 * shared.sum():.0f} % of their area."

    def _judge(self) -> Feedback:
        mean, std = self._truth.mean, self._truth.std
        if all(getattr(self, name) == self.trait_defaults(name) for name in self._state):
            return Feedback("blank", "Move the curve onto the bars.")
        if abs(self.mean - mean) > std:
            message = "Begin with the mean: move the curve to where the bars are."
        elif self.family != self._family:
            message = f"No mean and std will make this family fit. {_SHAPES[self._family]}"
        elif abs(self.mean - mean) > _TOLERANCE * std:
            message = f"The mean is too {'high' if self.mean > mean else 'low'}."
            if self._family.startswith("gumbel"):
                message += " It lies not under the peak, but towards the long tail."
        elif abs(self.std - std) > _TOLERANCE * std:
            message = f"The curve is too {'wide' if self.std > std else 'narrow'}."
            if self.std > 1.5 * std:
                message += " The std is much less than half the width of the bars."
        else:
            return Feedback("right", self._solution())
        return Feedback("wrong", message)

    def _hints(self) -> list[str]:
        return [
            "The mean is where the bars would balance on a knife's edge.",
            "About two thirds of the values lie within one std of the mean; of a uniform, 58 %.",
            "Choose the family by the tails: is one longer than the other, or are there none?",
        ]

    def _solution(self) -> str:
        moments = f"mean {self._truth.mean:.0f} and std {self._truth.std:.0f}"
        return f"{_FAMILIES[self._family]} with {moments}. {_SHAPES[self._family]}"


def _density(family: str, mean: float, std: float) -> Distribution:
    if family == "uniform":
        return Uniform(lower=mean - 3**0.5 * std, upper=mean + 3**0.5 * std)
    if family == "normal":
        return Normal(mean=mean, std=std)
    return Gumbel(mean=mean, std=std) if family == "gumbel" else GumbelMin(mean=mean, std=std)
