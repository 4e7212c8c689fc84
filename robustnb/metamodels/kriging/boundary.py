"""The chance that a point lies on the upper branch of a response that jumps.

It is a probit model, Φ(wᵀp(z)), with a few linear and quadratic terms p of the standardised
inputs. A solver's jump is sharp, so the runs leave a whole range of boundaries open, and the most
likely w says little. Expectation propagation gives the mean and covariance of w over that range,
and the evidence by which terms and scales are chosen.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.special import log_ndtr, ndtr

from robustnb.metamodels.kriging.scales import Scales, allows_logarithm
from robustnb.metamodels.regression import Array, Regression
from robustnb.metamodels.terms import Terms, basis

# The prior standard deviation of a weight: for a sharp boundary, and for one that noise blurs.
_SHARP, _BLURRED = 30.0, 3.0
# What a term must add to the log evidence, besides the price of picking it among many.
_TERM_PRICE = 0.5
_MOST_TERMS, _TRIALS = 16, 3
# Among more inputs, a product is tried only if one of its factors is already taken.
_FEW_INPUTS = 25
_SWEEPS, _DAMPING, _SETTLED = 60, 0.6, 0.01
_LOG_ROOT_2PI = 0.5 * np.log(2 * np.pi)


@dataclass(frozen=True)
class Boundary(Regression):
    """``terms`` count the columns of x from 1, and w has this ``mean`` and ``covariance``."""

    knee: Array
    centre: Array
    spread: Array
    terms: Terms
    mean: Array
    covariance: Array

    @property
    def description(self) -> str:
        return "chance of the upper branch"

    def predict(self, x: Array) -> Array:
        p = basis(Scales(self.knee, self.centre, self.spread, self.centre).standard(x), self.terms)
        return ndtr(p @ self.mean / np.sqrt(1 + np.einsum("ij,ij->i", p @ self.covariance, p)))


@dataclass(frozen=True)
class _Posterior:
    """``pulls`` and ``weights`` are each run's slope and curvature of the log evidence."""

    terms: Terms
    mean: Array
    covariance: Array
    evidence: float
    pulls: Array
    weights: Array


def boundary(x: Array, upper: NDArray[np.bool_]) -> tuple[Boundary, tuple[int, ...]]:
    """The boundary on the better of plain and logarithmic scales, and the columns it takes."""
    sign, possible = np.where(upper, 1.0, -1.0), allows_logarithm(x)
    scales = [Scales.of(x, possible & log) for log in {False, bool(possible.any())}]
    found = [_selected(scale.standard(x), sign) for scale in scales]
    best = int(np.argmax([round(score, 3) for score, _ in found]))
    scale, posterior = scales[best], found[best][1]
    factors, places = np.unique(posterior.terms, return_inverse=True)
    used = factors[1:] - 1
    parts = scale.knee[used], scale.centre[used], scale.spread[used]
    model = Boundary(*parts, places.reshape(-1, 2), posterior.mean, posterior.covariance)
    return model, tuple(used.tolist())


def _selected(z: Array, sign: Array) -> tuple[float, _Posterior]:
    """Add terms while one of the most promising pays its price."""
    best, paid = _propagated(z, sign, np.zeros((1, 2), np.intp), _BLURRED), 0.0
    while len(best.terms) < _MOST_TERMS:
        trials = [
            (_propagated(z, sign, np.vstack([best.terms, term]), prior), price)
            for term, price in _promising(z, best)
            for prior in (_BLURRED, _SHARP)
        ]
        trial, price = max(trials, key=lambda t: round(t[0].evidence - t[1], 3), default=(best, 0))
        if not trial.evidence - price > best.evidence:
            break
        best, paid = trial, paid + price
    return best.evidence - paid, best


def _promising(z: Array, fit: _Posterior) -> list[tuple[Terms, float]]:
    """The best lines, squares and products by their score tests, each with its price."""
    every, used = range(1, z.shape[1] + 1), np.unique(fit.terms).tolist()
    partners = (*used, *every) if len(every) <= _FEW_INPUTS else used
    pairs = {(min(i, j), max(i, j)) for j in every for i in (*partners, j)}
    terms = np.array(sorted(pairs - set(map(tuple, fit.terms.tolist()))), np.intp).reshape(-1, 2)
    among = np.where(np.isin(terms, used).all(axis=1), len(used), len(every))
    both_new = ~np.isin(terms, used).any(axis=1) & (terms[:, 0] != terms[:, 1])
    among *= np.where(both_new, len(every), np.where(terms[:, 0] > 0, len(used) + 1, 1))
    prices = _TERM_PRICE + np.log(among)
    new, old = basis(z, terms), basis(z, fit.terms)
    weighted = old.T * fit.weights
    new -= old @ np.linalg.lstsq(weighted @ old, weighted @ new)[0]
    gains = (fit.pulls @ new) ** 2 / (2 * (fit.weights @ new**2) + 1e-6) - prices
    first = np.argsort(-gains.round(4), kind="stable")[:_TRIALS]
    return [(terms[place], float(prices[place])) for place in first]


def _propagated(z: Array, sign: Array, terms: Terms, prior: float) -> _Posterior:
    """Replace each run's Φ by the Gaussian exp(ν f - τ f² / 2) that has the same effect on w."""
    p = basis(z, terms) * sign[:, None]
    tau, nu, before = np.zeros(len(p)), np.zeros(len(p)), np.inf
    for sweep in range(_SWEEPS):
        covariance = np.linalg.inv(p.T * tau @ p + np.eye(len(terms)) / prior**2).astype(float)
        mean = covariance @ (nu @ p)
        variance = np.einsum("ij,ij->i", p @ covariance, p)
        # What the other runs say of f at each run.
        kept = np.maximum(1 - tau * variance, 1e-9)
        m, v = (p @ mean - nu * variance) / kept, variance / kept
        t = m / np.sqrt(1 + v)
        log_chance = log_ndtr(t)
        ratio = np.exp(-t * t / 2 - _LOG_ROOT_2PI - log_chance)
        slope, curvature = ratio / np.sqrt(1 + v), ratio * (t + ratio) / (1 + v)
        if np.abs(t - before).max() < _SETTLED or sweep == _SWEEPS - 1:
            break
        before, rest = t, 1 - v * curvature
        tau += _DAMPING * (curvature / rest - tau)
        nu += _DAMPING * ((slope + m * curvature) / rest - nu)
    sites = log_chance - np.log(kept) / 2 + (tau * m * m - 2 * nu * m - nu * nu * v) * kept / 2
    evidence = sites.sum() + (np.linalg.slogdet(covariance / prior**2)[1] + nu @ p @ mean) / 2
    return _Posterior(terms, mean, covariance, float(evidence), slope * sign, curvature)
