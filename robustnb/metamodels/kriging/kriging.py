"""Kriging with a linear trend, a nearly additive kernel, logarithmic scales and noise."""

from dataclasses import asdict, dataclass, replace
from functools import cached_property
from typing import Any, Self

import numpy as np
from scipy.special import ndtri

from robustnb.errors import InputError
from robustnb.metamodels.cross_validation import row_order
from robustnb.metamodels.kriging.kernel import Factor, correlation
from robustnb.metamodels.kriging.likelihood import LEAST_LOG_NOISE, Layout, whitener
from robustnb.metamodels.kriging.scales import Scales
from robustnb.metamodels.kriging.search import DITHER, SEARCH_RUNS, Choice, Search
from robustnb.metamodels.regression import Array, Regression, in_blocks

# The cost grows with the cube of the runs. So the start with many inputs sees at most the first
# number of them, a last short search the second, and the process has the third as its centres.
_BROAD_RUNS, _REFINING_RUNS, _MOST_CENTRES = 250, 500, 1500
# With more inputs than this, Kriging selects among them unless it is told not to.
_FEW_INPUTS = 10


@dataclass(frozen=True)
class Kriging(Regression):
    """ŷ = F β + R w on the standardised scales, from the ``columns`` of x that the model uses."""

    columns: tuple[int, ...]
    layout: Layout
    input_scales: Scales
    response_scale: Scales
    centres: Array
    weights: Array
    coefficients: Array
    variance: float

    @property
    def description(self) -> str:
        if not self.columns:
            return "constant"
        name = "Kriging" if self.layout.factors else "Kriging (linear trend only)"
        name = f"broad {name}" if self.layout.restrained else name
        return f"{name} of the logarithm" if self.response_scale.knee[0] else name

    @property
    def noise(self) -> float:
        """The standard deviation of the noise, on the standardised scale of the response."""
        return float(np.sqrt(self.variance * np.exp(self.layout.log_noise)))

    def predict(self, x: Array) -> Array:
        return self._physical(self._mean(x))

    def predict_std(self, x: Array) -> Array:
        std = self._std(x) * self.response_scale.spread
        if not self.response_scale.knee[0]:
            return std
        return np.abs(self.predict(x)) * np.sqrt(np.expm1(np.minimum(std, 10.0) ** 2))

    def predict_interval(self, x: Array, level: float) -> tuple[Array, Array]:
        mean, half = self._mean(x), ndtri((1 + level) / 2) * self._std(x)
        ends = self.response_scale.physical(mean - half), self.response_scale.physical(mean + half)
        return np.minimum(*ends), np.maximum(*ends)

    def leave_one_out(self, x: Array, y: Array) -> Array:
        """Each of the training runs as the others predict it, with the parameters kept."""
        z, standard = self._standard(x), self.response_scale.standard(y[:, None])[:, 0]
        if not self.layout.factors:
            basis = np.linalg.qr(self.layout.terms(z))[0]
            free = np.maximum(1 - np.einsum("ij,ij->i", basis, basis), 1e-9)
            return self._physical(standard - (standard - self._mean(x)) / free)
        white, basis, _ = _whitened(self.layout, z)
        white -= basis @ (basis.T @ white)
        precision = np.einsum("ij,ij->j", white, white)
        errors = (white @ standard) @ white / np.maximum(precision, 1e-14 * precision.max())
        return self._physical(standard - errors)

    def state(self) -> dict[str, Any]:
        return asdict(self)

    @classmethod
    def from_state(cls, state: dict[str, Any]) -> Self:
        layout = state["layout"]
        factors = tuple(Factor(**factor) for factor in layout["factors"])
        parts = {name: Scales(**state[name]) for name in ("input_scales", "response_scale")}
        return cls(**{**state, **parts, "layout": Layout(**{**layout, "factors": factors})})

    def _standard(self, x: Array) -> Array:
        return self.input_scales.standard(x[:, list(self.columns)])

    def _physical(self, mean: Array) -> Array:
        # Noise in the logarithm lifts the mean above the median.
        lift = self.noise**2 * self.response_scale.spread / 2 if self.response_scale.knee[0] else 0
        return self.response_scale.physical(mean + lift)

    def _mean(self, x: Array) -> Array:
        def block(part: Array) -> Array:
            z = self._standard(part)
            mean = self.layout.terms(z) @ self.coefficients
            if self.layout.factors:
                mean += correlation(self.layout.factors, z, self.centres) @ self.weights
            return mean

        return in_blocks(block, x, 8 * (len(self.weights) + len(self.columns)))

    def _std(self, x: Array) -> Array:
        """Of a new run, with the noise and the uncertainty of the trend."""
        white, basis, triangle = self._conditioned

        def block(part: Array) -> Array:
            z = self._standard(part)
            cross = correlation(self.layout.factors, z, self.centres) @ white.T
            trend = self.layout.terms(z) @ np.linalg.pinv(triangle) - cross @ basis
            share = 1 - np.einsum("ij,ij->i", cross, cross) + np.einsum("ij,ij->i", trend, trend)
            return np.sqrt(self.variance * np.maximum(share, 0.0) + self.noise**2)

        return in_blocks(block, x, len(self.centres))

    @cached_property
    def _conditioned(self) -> tuple[Array, Array, Array]:
        return _whitened(self.layout, self.centres)


def fit(
    x: Array,
    y: Array,
    generator: np.random.Generator,
    *,
    noise: bool = True,
    select: bool | None = None,
) -> Kriging:
    """Fit by restricted maximum likelihood.

    ``noise=False`` makes the surface pass through the runs. ``select`` leaves out the inputs that
    do not pay for themselves, by default if there are more than ten.
    """
    if noise not in (True, False) or select not in (True, False, None):
        raise InputError("noise= and select= must be True or False. Kriging estimates the noise.")
    x, y, dither = _shuffled(x, y, generator, DITHER)
    select = x.shape[1] > _FEW_INPUTS if select is None else select
    choice = _searched(x, y, dither, select=select)[0]
    if not noise:
        factors = choice.layout.factors or _factors(choice.layout.used or range(x.shape[1]))
        exact = Layout(choice.layout.trend, factors, LEAST_LOG_NOISE, noisy=False)
        choice = Search(x, y, dither, select=False).interpolating(replace(choice, layout=exact))
    return conditioned(x, y, choice)


def selected(
    x: Array, y: Array, generator: np.random.Generator, resolution: float = DITHER
) -> list[tuple[Kriging, tuple[int, ...]]]:
    """Models of some of the columns, each with those columns.

    The first has only inputs that pay for themselves. A second may follow, with all that help a
    little. Effects well below ``resolution``, in standard deviations of y, are not looked for.
    """
    x, y, dither = _shuffled(x, y, generator, resolution)
    models = [conditioned(x, y, choice) for choice in _searched(x, y, dither, select=True)]
    return [(replace(m, columns=tuple(range(len(m.columns)))), m.columns) for m in models]


def _shuffled(
    x: Array, y: Array, generator: np.random.Generator, resolution: float
) -> tuple[Array, Array, Array]:
    """The distinct runs, so ordered that the first are a sample, and the noise for a search."""
    # Twins would pass for proof that there is no noise.
    order = row_order(x, y)
    rows = np.column_stack([x, y])[order]
    order = generator.permutation(order[np.r_[True, (rows[1:] != rows[:-1]).any(axis=1)]])
    dither = resolution * generator.standard_normal(min(len(order), _REFINING_RUNS))
    return x[order], y[order], dither


def _searched(x: Array, y: Array, dither: Array, *, select: bool) -> list[Choice]:
    """The choice, and after it the broad one if there is any."""
    search = Search(x, y, dither[:SEARCH_RUNS], select=select)
    choice = search.from_nothing()
    if select and len(y) > SEARCH_RUNS:
        search = Search(x, y, dither[:_BROAD_RUNS], select=True)
        search.from_choice(choice)
    broad = search.from_many() if select else None
    choice = search.choice
    if len(dither) > len(search.y):
        choice = Search(x, y, dither, select=select).from_choice(choice)
    return [choice, broad] if broad else [choice]


def _factors(columns: Any) -> tuple[Factor, ...]:
    return tuple(Factor(column, "gaussian", -1.0, 0.3) for column in columns)


def conditioned(x: Array, y: Array, choice: Choice) -> Kriging:
    """The model that ``choice`` describes, given all the runs."""
    columns = choice.layout.used
    layout = replace(
        choice.layout,
        trend=tuple(map(columns.index, choice.layout.trend)),
        factors=tuple(replace(f, column=columns.index(f.column)) for f in choice.layout.factors),
    )
    x = x[:, list(columns)]
    scales = Scales.of(x, np.array([column in choice.logs for column in columns], dtype=bool))
    scale = Scales.of(y[:, None], np.array([choice.log_response]))
    z, standard = scales.standard(x), scale.standard(y[:, None])[:, 0]
    solve = _exact if len(y) <= _MOST_CENTRES and layout.factors else _projected
    return Kriging(columns, layout, scales, scale, z[:_MOST_CENTRES], *solve(layout, z, standard))


def _whitened(layout: Layout, z: Array) -> tuple[Array, Array, Array]:
    """The whitener W of the covariance, and the QR factors of W F."""
    white = whitener(correlation(layout.factors, z, z), np.exp(layout.log_noise))
    return white, *np.linalg.qr(white @ layout.terms(z))


def _exact(layout: Layout, z: Array, y: Array) -> tuple[Array, Array, float]:
    white, basis, triangle = _whitened(layout, z)
    rest = white @ y
    along = rest @ basis
    rest -= basis @ along
    variance = float(rest @ rest) / (len(y) - len(along))
    return rest @ white, np.linalg.lstsq(triangle, along)[0].astype(float), variance


def _projected(layout: Layout, z: Array, y: Array) -> tuple[Array, Array, float]:
    """Ridge regression of all runs on the kernel functions of the centres alone.

    What those cannot represent counts as noise. Memory grows only with the runs times the centres.
    """
    terms, noise = layout.terms(z), np.exp(layout.log_noise)
    if not layout.factors:
        coefficients = np.linalg.lstsq(terms, y)[0].astype(float)
        rest = y - terms @ coefficients
        return np.zeros(0), coefficients, float(rest @ rest) / (len(y) - len(coefficients)) / noise
    centres = z[:_MOST_CENTRES]
    white = whitener(correlation(layout.factors, centres, centres), 1e-11)
    size = len(centres)
    products, missed = np.zeros((size + terms.shape[1] + 1,) * 2), 0.0
    for start in range(0, len(y), 1000):
        rows = slice(start, start + 1000)
        cross = in_blocks(lambda p: correlation(layout.factors, p, centres), z[rows], 8 * size)
        cross = cross @ white.T
        missed += len(cross) - float(np.vdot(cross, cross))
        block = np.column_stack([cross, terms[rows], y[rows]])
        products += block.T @ block
    ridge = noise + max(missed / len(y), 1e-13 * len(y))
    normal = products[:-1, :-1] + np.diag([ridge] * size + [0.0] * terms.shape[1])
    solution = np.linalg.solve(normal, products[-1, :-1])
    squares = max(products[-1, -1] - solution @ products[-1, :-1], 0.0)
    return solution[:size] @ white, solution[size:], squares / ridge / (len(y) - terms.shape[1])
