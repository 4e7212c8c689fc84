"""The Nataf model: the correlation in standard normal space that gives a physical one.

With each standardised variable expanded in orthonormal Hermite polynomials, x = Σ aₖ hₖ(u),
Mehler's formula makes the Pearson correlation of a pair a power series in the correlation ρ of
their normal variables: r(ρ) = Σ aₖ bₖ ρᵏ. It rises with ρ, so r(-1) and r(1) bound what a pair
can reach. One integral an input replaces a double integral a pair.
"""

import math
from collections.abc import Callable, Mapping

import numpy as np
from scipy import special

from robustnb._text import number, quoted
from robustnb.errors import InputError
from robustnb.probability.arguments import Floats
from robustnb.probability.discrete import Discrete
from robustnb.probability.distribution import Distribution
from robustnb.probability.normal import LOG_SQRT_2PI, LogNormal, Normal
from robustnb.probability.quadrature import normal_rule

_TERMS = 128
# Terms that add less than this to any correlation are not summed.
_NEGLIGIBLE = 1e-12
# Two discrete inputs have a slow series. Where its rest may exceed this, their correlation is
# summed over all pairs of steps, unless there are so many that they act as continuous ones.
_SERIES_TOLERANCE, _MOST_STEP_PAIRS = 1e-9, 20_000
_HALVINGS = 50
# A matrix with a smaller eigenvalue cannot be told from a singular one.
_SMALLEST_EIGENVALUE = 1e-10


def normal_correlation(marginals: Mapping[str, Distribution], wanted: Floats) -> Floats:
    """The correlation matrix of the normal variables that gives ``wanted`` between the inputs."""
    names, distributions = list(marginals), list(marginals.values())
    rows, columns = np.nonzero(np.triu(wanted, 1))
    r = wanted[rows, columns]
    series = np.zeros((_TERMS, len(names)))
    known: dict[Distribution, Floats] = {}
    for place in np.union1d(rows, columns):
        if not math.isfinite(distributions[place].std):
            raise InputError(
                f"Input '{names[place]}' has no finite standard deviation, so it has no Pearson "
                "correlation. Truncate it, or leave it uncorrelated."
            )
        distribution = distributions[place] = _tabulated(distributions[place])
        if distribution not in known:
            known[distribution] = _hermite_coefficients(distribution)
        series[:, place] = known[distribution]
    rest = np.sqrt(np.maximum(1 - (series**2).sum(axis=0), 0))
    series = series[: np.flatnonzero((series**2).max(axis=1) > _NEGLIGIBLE)[-1] + 1]
    products = series[:, rows] * series[:, columns]

    rho, lowest, highest = _solve(
        lambda rho: rho * np.polynomial.polynomial.polyval(rho, products, tensor=False), r
    )
    for pair in np.flatnonzero(rest[rows] * rest[columns] > _SERIES_TOLERANCE):
        first, second = distributions[rows[pair]], distributions[columns[pair]]
        if (
            abs(rho[pair]) ** _TERMS > _SERIES_TOLERANCE
            and isinstance(first, Discrete)
            and isinstance(second, Discrete)
            and len(first._values) * len(second._values) <= _MOST_STEP_PAIRS
        ):
            exact = _solve(_step_correlation(first, second), r[pair : pair + 1])
            rho[pair], lowest[pair], highest[pair] = np.concatenate(exact)
    for pair in np.flatnonzero((r <= lowest) | (r >= highest)):
        raise InputError(
            f"'{names[rows[pair]]}' and '{names[columns[pair]]}' cannot have a Pearson correlation "
            f"of {r[pair]:g}: with their distributions it lies between {number(lowest[pair])} and "
            f"{number(highest[pair])}. Choose a value inside that range, or other distributions."
        )
    result = np.eye(len(names))
    result[rows, columns] = result[columns, rows] = rho
    require_positive_definite(result, names, "cannot all hold with these distributions")
    return result


def require_positive_definite(matrix: Floats, names: list[str], fault: str) -> None:
    """Refuse an impossible correlation matrix, naming a small set of inputs that is to blame."""

    def possible(members: np.ndarray) -> bool:
        return np.linalg.eigvalsh(matrix[np.ix_(members, members)])[0] > _SMALLEST_EIGENVALUE

    linked = np.flatnonzero(np.count_nonzero(matrix, axis=0) > 1)
    if not linked.size or possible(linked):
        return
    weakest_mode = np.linalg.eigh(matrix[np.ix_(linked, linked)])[1][:, 0]
    suspects = linked[np.argsort(-np.abs(weakest_mode), kind="stable")]
    count = next(count for count in range(2, len(suspects) + 1) if not possible(suspects[:count]))
    raise InputError(
        f"The correlations among {quoted([names[i] for i in np.sort(suspects[:count])], 12)} "
        f"{fault}: their matrix is not positive definite. Weaken them, or state those between "
        "the other pairs of these inputs, which count as 0 when left out."
    )


def _solve(correlation: Callable[[Floats], Floats], r: Floats) -> tuple[Floats, Floats, Floats]:
    """Bisect for ρ in all pairs at once. Also returns the lowest and highest reachable r."""
    rho, step = np.zeros_like(r), 0.5
    for _ in range(_HALVINGS):
        rho += np.where(correlation(rho) < r, step, -step)
        step /= 2
    return rho, correlation(-np.ones_like(r)), correlation(np.ones_like(r))


def _tabulated(distribution: Distribution) -> Distribution:
    if distribution.is_discrete and not isinstance(distribution, Discrete):
        return distribution._truncated(-math.inf, math.inf)
    return distribution


def _hermite_coefficients(distribution: Distribution) -> Floats:
    """a₁, a₂, ... of (x - mean) / std."""
    orders = np.arange(1, _TERMS + 1)
    if isinstance(distribution, Normal):
        return (orders == 1).astype(float)
    if isinstance(distribution, LogNormal):
        log_std = distribution.parameters["log_std"]
        log_terms = orders * math.log(log_std) - special.gammaln(orders + 1) / 2
        return np.exp(log_terms) / math.sqrt(math.expm1(log_std**2))
    if isinstance(distribution, Discrete):
        # A step of height s at u has aₖ = s φ(u) hₖ₋₁(u) / √k.
        u, heights = _steps(distribution)
        weights = heights * np.exp(-u * u / 2 - LOG_SQRT_2PI)
        return _hermite_sums(u, weights)[:-1] / np.sqrt(orders)
    u, x, weights = normal_rule(distribution)
    return _hermite_sums(u, weights * (x - distribution.mean) / distribution.std)[1:]


def _hermite_sums(u: Floats, weights: Floats) -> Floats:
    """Σ weights hₖ(u) for k from 0, by the recurrence of the orthonormal polynomials."""
    sums = np.empty(_TERMS + 1)
    previous, current = np.zeros_like(u), weights
    for k in range(_TERMS + 1):
        sums[k] = current.sum()
        previous, current = current, (u * current - math.sqrt(k) * previous) / math.sqrt(k + 1)
    return sums


def _steps(distribution: Discrete) -> tuple[Floats, Floats]:
    """Where x(u) jumps, and by how many standard deviations."""
    below, above = (tail[1:-1] for tail in distribution._tails)
    u = np.where(below < above, special.ndtri(below), -special.ndtri(above))
    return u, np.diff(distribution._values) / distribution.std


def _step_correlation(first: Discrete, second: Discrete) -> Callable[[Floats], Floats]:
    """r(ρ) = Σ Σ sᵢ tⱼ (Φ₂(hᵢ, kⱼ; ρ) - Φ(hᵢ) Φ(kⱼ)), with Φ₂ from Owen's T function."""
    (h, first_heights), (k, second_heights) = _steps(first), _steps(second)
    # Owen's formula divides by h and k, and is continuous at 0.
    h, k = (np.where(u == 0, 1e-100, u) for u in (h[:, None], k[None, :]))
    p, q = special.ndtr(h), special.ndtr(k)

    def correlation(rhos: Floats) -> Floats:
        rho = rhos.item()
        if abs(rho) == 1:
            joint = np.minimum(p, q) if rho > 0 else np.maximum(p + q - 1, 0)
        else:
            root = math.sqrt(1 - rho * rho)
            joint = (p + q - (h * k < 0)) / 2 - special.owens_t(h, (k / h - rho) / root)
            joint -= special.owens_t(k, (h / k - rho) / root)
        return np.array([first_heights @ (joint - p * q) @ second_heights])

    return correlation
