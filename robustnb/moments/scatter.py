"""The joint scatter of the standardised inputs, and what it makes of a quadratic."""

import math
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import special

from robustnb.errors import InputError
from robustnb.moments.input_moments import cumulants, standard_moments
from robustnb.moments.quadratic import Quadratic
from robustnb.probability.arguments import Floats
from robustnb.probability.inputs import Inputs
from robustnb.probability.normal import Normal

# Resolves a probability of 1e-3 to about a tenth, and a kurtosis to about a hundredth.
CLOUD_POINTS = 2**16
# With up to four inputs, the cloud's size gives a product rule 16 nodes or more in each.
_PRODUCT_RULE_INPUTS, _MOST_NODES = 4, 64
_SOBOL_BITS = 30


class Moments(NamedTuple):
    """An entry for each response. The kurtosis of a normal is 0. NaN where one does not exist."""

    mean: Floats
    std: Floats
    skewness: Floats
    kurtosis: Floats


class Scatter:
    """The random inputs as z = (x - mean) / std, sorted by name so that no order matters."""

    def __init__(self, inputs: Inputs) -> None:
        self.names = tuple(sorted(inputs.random_names))
        self.marginals = [inputs[name] for name in self.names]
        for name, marginal in zip(self.names, self.marginals, strict=True):
            if not math.isfinite(marginal.std):
                raise InputError(
                    f"Input '{name}' has no finite standard deviation, so the responses have no "
                    "moments. Truncate it with .truncated(lower=, upper=), or use rn.sample."
                )
        self.mean = np.array([marginal.mean for marginal in self.marginals])
        self.std = np.array([marginal.std for marginal in self.marginals])
        self.input_moments = np.column_stack([standard_moments(d) for d in self.marginals])
        order = [inputs.random_names.index(name) for name in self.names]
        wanted, normal = (m[np.ix_(order, order)] for m in inputs._correlation_matrices())
        self.correlation = wanted
        self.is_correlated = np.count_nonzero(wanted, axis=0) > 1
        self._factor: Floats = np.linalg.cholesky(normal).astype(float)

    def standardised(self, x: Floats) -> Floats:
        """z at the physical points (points, inputs)."""
        return (x - self.mean) / self.std

    def from_standard(self, u: Floats) -> Floats:
        """The physical points for independent standard normal ones (points, inputs)."""
        columns = zip(self.marginals, self._factor @ u.T, strict=True)
        return np.column_stack([marginal.from_standard(column) for marginal, column in columns])

    @cached_property
    def cloud(self) -> Floats:
        """Equally likely values of z, always the same ones: a scrambled Sobol sequence."""
        from scipy.stats import qmc

        p = qmc.Sobol(len(self.names), bits=_SOBOL_BITS, rng=0).random(CLOUD_POINTS)
        return self.standardised(self.from_standard(special.ndtri(p + 0.5 ** (_SOBOL_BITS + 1))))

    def moments(self, quadratic: Quadratic) -> Moments:
        """Exact, unless correlated inputs are not normal. Then only the mean is."""
        mean = quadratic.constant + np.einsum("rij,ij->r", quadratic.square, self.correlation)
        # Fourth powers of a response in very large or small units would leave the floats.
        size = np.abs(quadratic.linear).max(axis=1) + np.abs(quadratic.square).max(axis=(1, 2))
        size[size == 0] = 1
        unit = Quadratic(
            0 * mean, quadratic.linear / size[:, None], quadratic.square / size[:, None, None]
        )
        found = self._cumulants(unit)
        for order, cumulant in enumerate(found, start=2):
            cumulant[self.lacking(quadratic, order).any(axis=1)] = np.nan
        variance = np.maximum(found[0], 0)
        divisor = np.where(variance > 0, variance, np.nan)
        skewness, excess = found[1] / divisor**1.5, found[2] / divisor**2
        return Moments(mean, size * np.sqrt(variance), skewness, excess)

    def lacking(self, quadratic: Quadratic, order: int) -> Floats:
        """By response and input: whether this moment needs one that the input does not have."""
        is_squared = np.diagonal(quadratic.square, axis1=1, axis2=2) != 0
        is_used = (quadratic.linear != 0) | quadratic.square.any(axis=2)
        missing = np.isnan(self.input_moments)
        return (is_used & missing[order]) | (is_squared & missing[2 * order])

    def _cumulants(self, quadratic: Quadratic) -> list[Floats]:
        linked = (self.marginals[place] for place in np.flatnonzero(self.is_correlated))
        if not all(isinstance(marginal, Normal) for marginal in linked):
            return self._integrated_cumulants(quadratic)
        independent = quadratic.substituted(self._factor)
        of_inputs = np.nan_to_num(cumulants(self.input_moments))
        return [independent.cumulant(order, of_inputs) for order in (2, 3, 4)]

    def _integrated_cumulants(self, quadratic: Quadratic) -> list[Floats]:
        z, weights = self._rule
        found = []
        for response in range(len(quadratic.constant)):
            y = quadratic[[response]](z)[:, 0]
            y -= weights @ y
            squared = y * y
            variance = weights @ squared
            found.append(
                [variance, weights @ (squared * y), weights @ squared**2 - 3 * variance**2]
            )
        return list(np.transpose(found))

    @cached_property
    def _rule(self) -> tuple[Floats, Floats]:
        """Points z and weights that integrate over the Nataf model, with exact covariances."""
        count = len(self.names)
        if count > _PRODUCT_RULE_INPUTS or any(d.is_discrete for d in self.marginals):
            z, weights = self.cloud, np.full(CLOUD_POINTS, 1 / CLOUD_POINTS)
        else:
            size = min(round(CLOUD_POINTS ** (1 / count)), _MOST_NODES)
            nodes, shares = np.polynomial.hermite_e.hermegauss(size)
            grid = np.indices([size] * count).reshape(count, -1).T
            z = self.standardised(self.from_standard(nodes[grid]))
            weights = (shares / shares.sum())[grid].prod(axis=1)
        z = z - weights @ z
        found = np.linalg.cholesky((z.T * weights) @ z)
        return z @ (np.linalg.cholesky(self.correlation) @ np.linalg.pinv(found)).T, weights
