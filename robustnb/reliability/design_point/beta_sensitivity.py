"""How the distance of a design point depends on the inputs' distributions, for no runs."""

import math

import numpy as np

from robustnb.errors import InputError
from robustnb.probability.arguments import Floats
from robustnb.probability.distribution import Distribution
from robustnb.probability.inputs import Inputs
from robustnb.probability.moved import keeps_shape, with_moments
from robustnb.probability.nataf import normal_correlation

# Central differences of closed forms, in standard deviations of the input.
_STEP = 1e-4
# An influence below this is the rounding of an input that has none.
_NO_INFLUENCE = 1e-12


def influence(inputs: Inputs, alpha: Floats) -> Floats:
    """The derivative of beta by each input's own normal variable z = L u: L⁻ᵀ alpha.

    Unlike alpha, it does not depend on the order of correlated inputs.
    """
    factor = np.linalg.cholesky(inputs._correlation_matrices()[1])
    gamma = np.linalg.solve(factor.T, alpha)
    return np.where(abs(gamma) < _NO_INFLUENCE, 0.0, gamma)


def moment_sensitivities(inputs: Inputs, alpha: Floats, beta: float) -> Floats:
    """d beta / d mean and d beta / d std, as two rows.

    As β² = zᵀ R⁻¹ z is stationary along the limit state, the design point may be held in
    physical space: dβ = γ · dz - ½ β γᵀ dR γ. The Pearson correlations stay as they are, so the
    correlation R of the normal variables changes with an input's shape.
    """
    gamma = influence(inputs, alpha)
    wanted, normal = inputs._correlation_matrices()
    z = beta * normal @ gamma
    marginals = [inputs[name] for name in inputs.random_names]

    def effect(place: int, moved: Distribution) -> float:
        x = marginals[place].from_standard(z[place])
        change = moved.to_standard(x)
        for other in np.flatnonzero(wanted[place] * gamma).tolist():
            if other != place:
                pair = np.ix_([place, other], [place, other])
                rho = normal_correlation({"a": moved, "b": marginals[other]}, wanted[pair])[0, 1]
                change -= beta * gamma[other] * rho
        return gamma[place] * change

    result = np.zeros((2, len(marginals)))
    for place in np.flatnonzero(gamma).tolist():
        d = marginals[place]
        if not math.isfinite(d.std):
            result[:, place] = np.nan
        elif keeps_shape(d):
            x, ahead, behind = d.from_standard(z[place] + np.array([0, _STEP, -_STEP]))
            with np.errstate(all="ignore"):
                by_mean = -gamma[place] * 2 * _STEP / (ahead - behind)
            result[:, place] = by_mean, by_mean * (x - d.mean) / d.std
        else:
            for row, (mean, std) in enumerate(_STEP * d.std * np.eye(2)):
                try:
                    up, down = (
                        with_moments(d, d.mean + s * mean, d.std + s * std) for s in (1, -1)
                    )
                    result[row, place] = (effect(place, up) - effect(place, down)) / (
                        2 * (mean + std)
                    )
                except InputError:  # The family or the correlation allows no such moments.
                    result[row, place] = np.nan
    return result
