"""Rising maps of a limit state function that keep its sign and make it easier to fit."""

from dataclasses import dataclass

import numpy as np

from robustnb.metamodels.gaussian_process import GaussianProcess
from robustnb.probability.arguments import Floats

# In units of the typical margin: where large values start to be squeezed, and how far beyond
# the extreme value a logarithm may have its pole.
_KNEES = np.geomspace(0.03, 30, 7)
_GAPS = np.geomspace(1e-3, 30, 46)
# A warp must gain this much log likelihood, or few runs would pick one by chance.
_PRICE = 2.0
# A knee this far beyond the largest value leaves all values as they are.
_STRAIGHT = 1e6


@dataclass(frozen=True)
class Warp:
    """t(g) = asinh((g - centre) / knee) + asinh(centre / knee), so that t(0) = 0.

    A wide knee changes nothing. A narrow one at 0 tames heavy tails on both sides. With the
    centre beyond all values it is a logarithm, which makes a product of inputs a sum.
    """

    centre: float
    knee: float

    @classmethod
    def straight(cls, g: Floats) -> "Warp":
        return cls(0.0, _STRAIGHT * (float(abs(g).max()) or 1.0))

    def __call__(self, g: Floats) -> Floats:
        return np.arcsinh((g - self.centre) / self.knee) + np.arcsinh(self.centre / self.knee)

    def credit(self, g: Floats) -> float:
        """What to add to the log likelihood of t(g) to compare it with that of another warp."""
        price = _PRICE if self.knee < _STRAIGHT * abs(g).max() else 0.0
        return -float(np.log(np.hypot(g - self.centre, self.knee)).sum()) - price


def likeliest_warp(process: GaussianProcess, g: Floats) -> Warp:
    """The warp of ``g``, the values at the process's points, that suits its covariance best."""
    warps = [Warp.straight(g)]
    # Each distinct value counts once, as ties would reward a warp for being steep at them.
    if len(values := np.unique(g)) > max(len(g) * 3 // 4, 2):
        typical = np.quantile(abs(values), 0.75)
        warps += [Warp(0.0, knee) for knee in _KNEES * typical]
        for side, edge in ((1, max(values[-1], 0)), (-1, min(values[0], 0))):
            gaps = _GAPS * np.median(abs(values - edge))
            warps += [Warp(edge + side * gap, gap / 100) for gap in gaps]
    likelihoods = process.log_likelihood(np.column_stack([warp(g) for warp in warps]))
    return warps[np.argmax(likelihoods + [warp.credit(g) for warp in warps])]
