"""Numerical integration of the failure probability, for up to three random inputs.

Along each ray from the origin the integral is exact once the roots of g are known. Over the one
or two angles it is taken by Simpson's rule on cells that are halved where the error is largest,
which also copes with kinks, jumps and several failure regions.
"""

import math
from functools import reduce
from itertools import product

import numpy as np
from numpy.typing import NDArray

from robustnb._text import counted, number
from robustnb.errors import InputError
from robustnb.probability.arguments import Floats
from robustnb.reliability.directions import on_sphere
from robustnb.reliability.limit_state import LimitState
from robustnb.reliability.result import Estimate
from robustnb.reliability.sampling.balanced import Balanced
from robustnb.reliability.sampling.effort import STOPS, Effort, limited, stop_warnings
from robustnb.reliability.sampling.rays import Rays

Whole = NDArray[np.int64]

_MOST_INPUTS = 3
# These are bounds on the relative error, which is as a rule a hundred times smaller.
_PLAIN_PRECISION, _CHEAP_PRECISION = 1e-2, 1e-4
_CHEAP_CALLS = 3_000_000
# The width of a first cell on the lattice of whole numbers, which allows 22 halvings.
_WIDTH = 2**24
# Simpson's rule on the halves of a cell, and on the whole of it.
_FINE, _COARSE = np.array([1, 4, 2, 4, 1]) / 12, np.array([1, 0, 4, 0, 1]) / 6
# At a jump, the two rules may differ by only half the error of the finer one.
_SAFETY = 2
# Halving a cell cuts a smooth error 16 times. A larger gain is luck, and is not believed.
_GREATEST_GAIN = 16
# Turns by no simple angle keep the lattice off the axes, where a limit state tends to have edges.
_TURNS = (0.3819660113, 1.1071487178)


def integration(
    state: LimitState, generator: np.random.Generator, *, precision: float | None
) -> Estimate:
    """Integrate over the failure region. Nothing is random: ``cov`` is half the error bound."""
    if state.dimension > _MOST_INPUTS:
        raise InputError(
            f"Integration takes at most {_MOST_INPUTS} random inputs, and there are "
            f"{state.dimension}. Use method='auto', 'importance' or 'subset'."
        )
    calls = Effort.of(state, precision, cheap=_CHEAP_CALLS).calls
    target = precision or (_CHEAP_PRECISION if state.is_cheap else _PLAIN_PRECISION)
    # A second pass on another lattice shows what falls between the runs of the first.
    turns = _TURNS if state.is_cheap and calls >= 100_000 else _TURNS[:1]
    passes: list[_Cells] = []
    stop = None
    try:
        for done, turn in enumerate(turns, 1):
            with limited(state, calls * done // len(turns)):
                passes.append(_Cells(state, turn, target))
                passes[-1].refine()
    except STOPS as error:
        if not passes:
            raise
        stop = error
    values = [cells.pf for cells in passes]
    pf, spread = min(float(np.mean(values)), 1.0), float(np.ptp(values))
    below, above = np.mean([cells.bounds for cells in passes], axis=0) + spread
    # What lies between the runs is unknown, so no more is claimed than was searched for.
    below, above = np.maximum([below, above], target * min(pf, 1 - pf))
    interval = max(pf - float(below), 0.0), min(pf + float(above), 1.0)
    route = f"Integration along {counted(sum(len(cells.keys) for cells in passes), 'ray')}."
    warnings = stop_warnings(stop)
    if not pf:
        warnings += (
            "No run met the failure condition. That does not make pf 0: it is below "
            f"{number(interval[1], 2)}, unless a small failure region lies between the rays. "
            "method='subset' can find such a region.",
        )
    cov = float(min(below, above)) / 2 / pf if pf else math.inf
    return Estimate(pf, interval, cov, route, warnings)


class _Cells:
    """Cells of angles with their integrals and errors, and the rays at their nodes."""

    def __init__(self, state: LimitState, turn: float, target: float) -> None:
        self._state, self._turn, self._target = state, turn, target
        self._angles = angles = max(state.dimension - 1, 1)
        # The first cells take about a fifth of the budget, and resolve at best 1° or 3°.
        spacing = (0.25 + turn / 20) if state.remaining >= 50_000 else 1.5
        spacing = min(spacing, 0.25) if state.dimension == 1 and state.remaining > 200 else spacing
        affordable = state.remaining / 5 / (8 / spacing + 3)
        across = (affordable / 2) ** (1 / angles) / 4
        self._across = int(np.clip(across, 1, (48 if state.is_cheap else 8, 16)[angles - 1]))
        self._rays = Rays(Balanced(state), state.dimension, spacing=spacing, tolerance=target / 5)
        self.keys: Whole = np.empty(0, dtype=np.int64)
        self._masses = np.empty((3, 0))
        self._cost = 1.0
        self._sums = np.zeros((3, 1))
        if state.dimension == 1:
            found = self._rays.masses(np.array([[1.0], [-1.0]]))
            self.keys = np.arange(2)
            self._sums = np.mean([found.failing, found.less, found.more], axis=1)[:, None]
            self._errors = np.zeros(1)
            return
        if state.remaining >= 2000:
            nodes = self._nodes(*self._first(1)).reshape(-1, angles)
            self._rays.calibrate(self._directions(nodes), state.remaining / 3)
        self._corners, self._widths = self._first(self._across)
        self._sums, self._errors = self._integrate(self._corners, self._widths)

    @property
    def pf(self) -> float:
        return float(self._sums[0].sum())

    @property
    def bounds(self) -> Floats:
        """How far the truth may lie below and above ``pf``."""
        return self._sums[1:].sum(axis=1) + _SAFETY * self._errors.sum()

    def refine(self) -> None:
        """Halve the cells that hold most of the error, until it is small or the runs are spent."""
        halves = np.array(list(product((0, 1), repeat=self._angles)))
        new_rays = 9**self._angles - 5**self._angles
        while _SAFETY * self._errors.sum() > self._target * self.pf:
            order = np.argsort(-self._errors, kind="stable")
            wanted = np.searchsorted(np.cumsum(self._errors[order]), 0.7 * self._errors.sum()) + 1
            # Runs that repeat cost nothing, so the rays are limited too.
            room = min(
                0.7 * self._state.remaining / self._cost, self._state.max_calls - len(self.keys)
            )
            chosen = order[: min(int(wanted), max(int(room / new_rays), 0))]
            if not len(chosen := chosen[self._widths[chosen] > 4]):
                return
            widths = np.repeat(self._widths[chosen] // 2, len(halves))
            corners = np.repeat(self._corners[chosen], len(halves), axis=0)
            corners += np.tile(halves, (len(chosen), 1)) * widths[:, None]
            sums, errors = self._integrate(corners, widths)
            floor = np.repeat(self._errors[chosen], len(halves)) / len(halves) / _GREATEST_GAIN
            self._corners = np.vstack([np.delete(self._corners, chosen, axis=0), corners])
            self._widths = np.append(np.delete(self._widths, chosen), widths)
            self._sums = np.hstack([np.delete(self._sums, chosen, axis=1), sums])
            self._errors = np.append(np.delete(self._errors, chosen), np.maximum(errors, floor))

    def _first(self, across: int) -> tuple[Whole, Whole]:
        """Equal cells, ``across`` of them to half a turn."""
        width = _WIDTH * self._across // across
        corners = np.array(list(product(*map(range, (2 * across, across)[: self._angles])))) * width
        return corners, np.full(len(corners), width)

    def _nodes(self, corners: Whole, widths: Whole) -> Whole:
        offsets = np.array(list(product(range(5), repeat=self._angles)))
        return corners[:, None] + offsets * (widths // 4)[:, None, None]

    def _directions(self, nodes: Whole) -> Floats:
        angles = nodes.T * np.pi / (_WIDTH * self._across)
        directions = on_sphere(angles[0] + self._turn, *angles[1:])
        if self._angles == 2:
            cos, sin = math.cos(self._turn), math.sin(self._turn)
            directions[:, 1:] = directions[:, 1:] @ np.array([[cos, sin], [-sin, cos]])
        return directions

    def _integrate(self, corners: Whole, widths: Whole) -> tuple[Floats, Floats]:
        half_turn = _WIDTH * self._across
        nodes = self._nodes(corners, widths)
        keys = nodes[..., 0] % (2 * half_turn)
        density = np.broadcast_to(widths[:, None] / (2 * half_turn), keys.shape)
        if self._angles == 2:
            pole = nodes[..., 1] % half_turn == 0
            keys = np.where(pole, 0, keys) + nodes[..., 1] * 2 * half_turn
            density = density**2 * np.pi * np.sin(np.pi * nodes[..., 1] / half_turn)
        masses = self._look_up(keys, nodes)
        fine, coarse = (
            density * reduce(np.kron, [rule] * self._angles) for rule in (_FINE, _COARSE)
        )
        # Each rule is scaled to the exact area of its cell, so that pf = 1 comes out as 1.
        area = widths / (2 * half_turn)
        if self._angles == 2:
            middle, half = (corners[:, 1] + widths / 2) / half_turn, widths / 2 / half_turn
            area = area * np.sin(np.pi * middle) * np.sin(np.pi * half)
        sums = np.sum(masses * fine, axis=2) * area / fine.sum(axis=1)
        return sums, np.abs(
            sums[0] - np.sum(masses[0] * coarse, axis=1) * area / coarse.sum(axis=1)
        )

    def _look_up(self, keys: Whole, nodes: Whole) -> Floats:
        """The masses of the rays at the nodes. Only those that are new are followed."""
        new, places = np.unique(keys, return_index=True)
        unseen = ~np.isin(new, self.keys)
        directions = self._directions(nodes.reshape(-1, self._angles)[places[unseen]])
        before = self._state.calls
        found = self._rays.masses(directions, self.pf)
        self._cost = max((self._state.calls - before) / len(directions), 1)
        merged = np.append(self.keys, new[unseen])
        order = np.argsort(merged)
        self.keys = merged[order]
        self._masses = np.hstack([self._masses, [found.failing, found.less, found.more]])[:, order]
        return self._masses[:, np.searchsorted(self.keys, keys)]
