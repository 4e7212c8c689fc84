"""The runs of a moment method, and the quadratic through them. Points out, responses in."""

import math
from collections.abc import Collection
from itertools import combinations

import numpy as np

from robustnb.errors import InputError
from robustnb.moments.quadratic import Quadratic
from robustnb.moments.scatter import Scatter
from robustnb.probability.arguments import Floats
from robustnb.probability.distribution import Distribution
from robustnb.probability.inputs import Inputs

# In standard deviations: short enough for a tangent, long enough for a solver's printed digits.
_TANGENT_STEP = 0.01
# In standard normal units. Keeps the nodes of a skewed input among its usual values.
_FARTHEST_NODE = 2.2
# A difference of runs within this many rounding errors of their size is no effect.
_ROUNDING = 8 * np.finfo(float).eps
# Nor is this share of the largest difference, which cancellation inside a model leaves behind.
_TRACE = 1e-12
# How far out each input of a check run lies, in standard normal units. At 1 the error of a
# missing cubic term peaks between the nodes. At 2.5 it shows what happens beyond them.
_CHECK_INNER, _CHECK_OUTER = 1.0, 2.5
_GOLDEN = (math.sqrt(5) - 1) / 2


class Stencil:
    """The nominal run, ``order`` runs along each input, one for each pair, and the check runs.

    ``interactions`` is True for all pairs, or names them. The first order has none.

    >>> import robustnb as rn
    >>> stencil = Stencil(rn.Inputs({"a": rn.Normal(2, 1), "b": rn.Normal(3, 1)}))
    >>> y = stencil.points["a"] * stencil.points["b"]
    >>> moments = stencil.scatter.moments(stencil.fit(y[:, None]))
    >>> len(stencil), moments.mean.round(9).tolist(), (moments.std**2).round(9).tolist()
    (6, [6.0], [14.0])
    """

    def __init__(
        self,
        inputs: Inputs,
        *,
        order: int = 2,
        interactions: bool | Collection[tuple[str, str]] = True,
        checks: int = 0,
    ) -> None:
        self.inputs, self.order = inputs, order
        self.scatter = scatter = Scatter(inputs)
        self.pairs = _pairs(scatter.names, interactions if order == 2 else False)
        centre = np.array([marginal._nominal for marginal in scatter.marginals])
        rows = [centre]
        # The rows of the runs along each input; the first is the upper one, if there is one.
        self.axes: list[list[int]] = []
        for place, marginal in enumerate(scatter.marginals):
            nodes = _nodes(scatter.names[place], marginal, scatter.input_moments[:, place], order)
            self.axes.append(list(range(len(rows), len(rows) + len(nodes))))
            rows += [np.where(np.arange(len(centre)) == place, node, centre) for node in nodes]
        self.corners = range(len(rows), len(rows) + len(self.pairs))
        for i, j in self.pairs:
            # Inputs that are negatively correlated are seldom both high.
            side = -1 if scatter.correlation[i, j] < 0 else 0
            corner = rows[self.axes[i][0]].copy()
            corner[j] = rows[self.axes[j][side]][j]
            rows.append(corner)
        self.checks = slice(len(rows), len(rows) + checks)
        self.x = np.vstack([*rows, scatter.from_standard(_check_points(checks, len(centre)))])

    def __len__(self) -> int:
        return len(self.x)

    @property
    def points(self) -> dict[str, Floats]:
        """The values of every input in each run, as ``Runner.run`` takes them."""
        held = {name: np.full(len(self), value) for name, value in self.inputs.nominal.items()}
        return held | dict(zip(self.scatter.names, self.x.T.copy(), strict=True))

    def fit(self, y: Floats) -> Quadratic:
        """The quadratic through the responses (runs, responses), which are NaN in a failed run.

        The term that rests on a failed run is left out. The nominal run, and one along each
        input, must have succeeded.
        """
        offsets = (self.x - self.x[0]) / self.scatter.std
        rise, ok = y - y[0], np.asarray(np.isfinite(y).all(axis=1))
        noise = _ROUNDING * np.abs(y[ok]).max(axis=0) + _TRACE * np.abs(rise[ok]).max(axis=0)

        def significant(difference: Floats) -> Floats:
            return np.where(np.abs(difference) > noise, difference, 0.0)

        count = len(self.axes)
        slope, square = np.zeros((y.shape[1], count)), np.zeros((y.shape[1], count, count))
        for i, rows in enumerate(self.axes):
            first, *others = (row for row in rows if ok[row])
            secant = significant(rise[first]) / offsets[first, i]
            for row in others:
                step = offsets[row, i]
                bend = significant(rise[row] - secant * step)
                square[:, i, i] = bend / (step * (step - offsets[first, i]))
            slope[:, i] = secant - square[:, i, i] * offsets[first, i]
        for (i, j), row in zip(self.pairs, self.corners, strict=True):
            if ok[row]:
                t = offsets[row, [i, j]]
                additive = slope[:, [i, j]] @ t + square[:, [i, j], [i, j]] @ t**2
                square[:, i, j] = significant(rise[row] - additive) / (2 * t.prod())
                square[:, j, i] = square[:, i, j]
        # The nominal value of a discrete input is not its mean.
        centre = self.scatter.standardised(self.x[0])
        constant = y[0] - slope @ centre + square @ centre @ centre
        return Quadratic(constant, slope - 2 * square @ centre, square)

    def misfit(self, quadratic: Quadratic, y: Floats) -> Floats:
        """The root mean square error of each response in the check runs; NaN without any."""
        z, found = self.scatter.standardised(self.x[self.checks]), y[self.checks]
        ok = np.isfinite(found).all(axis=1)
        if not ok.any():
            return np.full(y.shape[1], np.nan)
        errors = found[ok] - quadratic(z[ok])
        # The short steps of the first order magnify rounding errors.
        errors[np.abs(errors) <= _ROUNDING / _TANGENT_STEP * np.abs(found[ok])] = 0
        return np.hypot.reduce(errors, axis=0, initial=0) / math.sqrt(ok.sum())


def _pairs(
    names: tuple[str, ...], interactions: bool | Collection[tuple[str, str]]
) -> list[tuple[int, int]]:
    every = combinations(range(len(names)), 2)
    if isinstance(interactions, bool):
        return list(every) if interactions else []
    wanted = {tuple(sorted(pair)) for pair in interactions}
    return [(i, j) for i, j in every if (names[i], names[j]) in wanted]


def _nodes(name: str, marginal: Distribution, moments: Floats, order: int) -> list[float]:
    """The values of one input besides its nominal one.

    With the mean, z = γ/2 ± √(κ - 3γ²/4) are the nodes of a rule that has the input's skewness γ
    and kurtosis κ. So the parabola through them has the mean of any quartic through them.
    """
    centre, std = marginal._nominal, marginal.std
    skewness, kurtosis = np.nan_to_num(moments[3]), np.nan_to_num(moments[4], nan=math.inf)
    reach = math.sqrt(kurtosis - 0.75 * skewness**2)
    wanted = marginal.mean + std * (skewness / 2 + np.array([reach, -reach]))
    wanted = np.clip(wanted, *marginal.from_standard([-_FARTHEST_NODE, _FARTHEST_NODE]))
    if marginal.is_discrete:
        return _allowed(marginal, wanted)[:order]
    if order == 1:
        wanted = np.array([min(centre + _TANGENT_STEP * std, (centre + marginal.support[1]) / 2)])
    if len({centre, *wanted}) <= order:
        raise InputError(
            f"Input '{name}' scatters too little for its values to differ from {centre:g} in a "
            "computer's numbers. Make it a constant, or let the model take its deviation."
        )
    return list(wanted)


def _allowed(marginal: Distribution, wanted: Floats) -> list[float]:
    """The values of a discrete input nearest those wanted, other than its nominal one."""
    values = np.array(marginal._truncated(-math.inf, math.inf).parameters["values"])
    values = values[values != marginal._nominal]
    nodes = []
    for target in wanted[: len(values)]:
        nodes.append(values[np.argmin(np.abs(values - target))])
        values = values[values != nodes[-1]]
    return nodes


def _check_points(count: int, inputs: int) -> Floats:
    """Points in standard normal space, in opposite pairs, that move all inputs at once.

    In the first pair all inputs move the same way. Later pairs mix the signs, and each takes one
    input in three, another third each time, out beyond the nodes.
    """
    pair, place = np.arange(count)[:, None] // 2, np.arange(inputs)
    signs = np.where((place * pair * _GOLDEN) % 1 < 0.5, 1.0, -1.0)
    is_outer = (pair > 0) & (place % 3 == (pair - 1) % min(inputs, 3))
    sizes = np.where(is_outer, _CHECK_OUTER, _CHECK_INNER) * (1 - (pair // 4 * _GOLDEN) % 1 / 2)
    return signs * sizes * (-1.0) ** np.arange(count)[:, None]
