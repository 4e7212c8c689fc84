"""The probability beyond a paraboloid in standard normal space, exact and by three formulas.

The failure region is uₙ ≥ β + ½ Σ κᵢ uᵢ². A positive curvature κ makes it smaller.
"""

import math

import numpy as np
from scipy import special

from robustnb.probability.arguments import Floats

# The integrand falls like exp(-t²/2), and the trapezoidal rule's error like exp(-2π d / step)
# for a singularity at the distance d.
_END = 9.0
_STEPS_TO_SINGULARITY = 5
_MOST_NODES = 20_000
_BISECTIONS = 30


def paraboloid_index(beta: float, curvatures: Floats) -> float:
    """-Φ⁻¹ of the exact probability, which is valid for every beta and all curvatures.

    Y = uₙ - ½ Σ κᵢ uᵢ² has the moment generating function M(s) = exp(s²/2) Π (1 + κᵢ s)^(-1/2),
    and P(Y ≥ β) = (1/π) ∫ Re[M(s) exp(-s β) / s] dt along s = c + i t. Through the saddle point
    c the integrand hardly oscillates, so the far tail keeps its digits.

    >>> round(paraboloid_index(3.0, np.zeros(2)), 9)
    3.0
    """
    if beta + curvatures.sum() / 2 < 0:
        return -paraboloid_index(-beta, -curvatures)
    kappa, counts = np.unique(curvatures, return_counts=True)
    pole = -1 / kappa[0] if len(kappa) and kappa[0] < -1e-300 else math.inf
    low, high = 0.0, min(pole, abs(beta) + 2 + math.sqrt(len(curvatures)))
    for _ in range(_BISECTIONS):
        c = (low + high) / 2
        slope = c - beta - 1 / c - counts @ (kappa / (1 + kappa * c)) / 2
        low, high = (c, high) if slope < 0 else (low, c)
    step = max(min(c, pole - c, 1.0) / _STEPS_TO_SINGULARITY, _END / _MOST_NODES)
    s = c + 1j * np.arange(0, _END, step)
    logarithm = s * (s / 2 - beta) - np.log(s) - np.log1p(np.outer(s, kappa)) @ counts / 2
    terms = np.exp(logarithm - logarithm[0]).real
    integral = max(float(terms.sum()) - 0.5, 0.5) * step / math.pi
    return -float(special.ndtri_exp(min(logarithm[0].real + math.log(integral), -1e-300)))


def asymptotic_formulas(beta: float, curvatures: Floats) -> dict[str, float]:
    """The probabilities of Breitung, Hohenbichler and Tvedt; NaN outside a formula's range.

    With P(s) = Π (1 + s κᵢ)^(-1/2), they are Φ(-β) P(β); Φ(-β) P(φ(β) / Φ(-β)); and
    Φ(-β) P(β) + (β Φ(-β) - φ(β)) (P(β) - P(β + 1) + (β + 1) (P(β) - Re P(β + i))).
    For a negative beta they are applied to the safe region.
    """
    if beta < 0:
        return {name: 1 - p for name, p in asymptotic_formulas(-beta, -curvatures).items()}

    def product(s: complex) -> float:
        factors = 1 + s * curvatures + 0j
        if (factors.real <= 0).any():
            return math.nan
        with np.errstate(all="ignore"):
            return float(np.exp(-np.log(factors).sum() / 2).real)

    hazard = math.sqrt(2 / math.pi) / float(special.erfcx(beta / math.sqrt(2)))
    first = product(beta)
    rest = first - product(beta + 1) + (beta + 1) * (first - product(beta + 1j))
    factors = {
        "breitung": first,
        "hohenbichler": product(hazard),
        "tvedt": first + (beta - hazard) * rest,
    }
    plane = float(special.ndtr(-beta))
    return {n: plane * f if f > 0 and plane * f < 1 else math.nan for n, f in factors.items()}
