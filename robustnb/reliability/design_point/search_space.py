"""The margins of a limit state and their slopes, as a search for a design point needs them."""

import re
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from robustnb._text import quoted
from robustnb.errors import InputError
from robustnb.models.arguments import Arguments
from robustnb.models.model import as_model
from robustnb.probability.arguments import Floats, real
from robustnb.reliability.design_point.rounding import rounding_step
from robustnb.reliability.design_point.search_coordinates import Coordinates
from robustnb.reliability.limit_state import LimitState, Stopped

Gradient = Callable[..., Any]

# A hundredth of a standard deviation changes the fourth digit of a typical response.
STEP = 0.01
# Beyond this a one-sided difference is too biased by curvature, and both sides are run.
LONGEST_ONE_SIDED = 0.04
LONGEST_STEP = 0.5
# Solvers print seven digits and have a few units of noise in the last. The step is made long
# enough for that to turn the gradient by no more than the first of these angles, or the second
# where the first would take runs on both sides.
_SOLVER_NOISE = 4e-6
_NOISE_ANGLES = (1e-3, 3e-3)
# A whole unit of the last digit, which is three times the usual error, may turn it by this angle.
_ROUNDING_ANGLE = 0.02


class SearchSpace:
    """A limit state in ``coordinates`` v, which leave out the inputs that it does not use.

    Nothing is run twice, so the components of a system share their runs. So do the levels of a
    tail: ``shift`` is added to every margin.
    """

    def __init__(
        self, state: LimitState, *, gradient: Gradient | None = None, step: float = STEP
    ) -> None:
        self.state, self.step, self.gradient = state, step, gradient
        self.coordinates = Coordinates(state.inputs, state.used_names or state.names)
        self.basis = self.coordinates.basis
        self.dimension = len(self.coordinates.names)
        self.shift = 0.0
        self.known: dict[bytes, Floats] = {}
        self._slopes: dict[tuple[bytes, float, bool], Floats] = {}

    def margins(self, points: Floats) -> Floats:
        """The components' margins at the rows of ``points``, NaN where a run failed."""
        keys = [(point + 0.0).tobytes() for point in points]
        if new := [row for row, key in enumerate(keys) if key not in self.known]:
            margins = self.state.at(points[new] @ self.basis.T).margins
            self.known.update(zip([keys[row] for row in new], margins, strict=True))
        # Until a run succeeds, the number of components need not be known.
        return np.array(np.broadcast_arrays(*(self.known[key] for key in keys))) + self.shift

    def margin(self, v: Floats, component: int) -> float:
        """One component's margin at one point; NaN if it has no finite value."""
        value = float(self.margins(v[None])[0, component])
        return value if np.isfinite(value) else np.nan

    def seen(self, component: int) -> tuple[Floats, Floats]:
        """The points that were run, those for differences aside, and a component's margins."""
        points = np.array([np.frombuffer(key) for key in self.known])
        return points, self.margins(points)[:, component]

    def slopes(self, v: Floats, step: float, central: bool = False) -> Floats:
        """d margin / d x, a row for each component. NaN where the runs on both sides failed.

        Each input moves on its own by ``step`` in its normal variable. Dividing by the change
        of the physical value keeps the curvature of the transformation out of the difference.
        """
        central |= step > LONGEST_ONE_SIDED
        key = (v + 0.0).tobytes(), step, central
        if key not in self._slopes:
            with np.errstate(all="ignore"):
                self._slopes[key] = (
                    self._given(v) if self.gradient else self._differences(v, step, central)
                )
        return self._slopes[key]

    def step_for(self, component: int, steepness: float, level: float = 0.0) -> float:
        """A step that rises above a solver's noise, which grows with the size of the response."""
        simple = self.state.components[component].simple
        size = abs(simple[2]) + abs(self.shift + level) if simple else 0.0
        wanted, needed = (_SOLVER_NOISE * size / (angle * steepness) for angle in _NOISE_ANGLES)
        needed = max(needed, self.step_above_rounding(component, steepness))
        return max(self.step, min(wanted, LONGEST_ONE_SIDED), min(needed, LONGEST_STEP))

    def step_above_rounding(self, component: int, steepness: float) -> float:
        """The step for a solver that is seen to print few digits, or 0."""
        if self.gradient is not None or self.state.is_cheap:
            return 0.0
        step = rounding_step(self.state, component) / (_ROUNDING_ANGLE * steepness)
        return min(step, LONGEST_STEP)

    def _differences(self, v: Floats, step: float, central: bool) -> Floats:
        self.margins(v[None])
        centre = self.known[(v + 0.0).tobytes()]
        point = self.state.inputs.from_standard(self.basis @ v)
        x = np.array([point[self.coordinates.places]] * 2)
        margins = np.tile(centre, (2, self.dimension, 1))
        moved = self.coordinates.physical(v, np.array([step, -step]))
        wanted = np.zeros((2, self.dimension), dtype=bool)
        wanted[0], wanted[1] = True, central
        tried = np.zeros_like(wanted)
        while wanted.any():
            sides, columns = np.nonzero(wanted)
            points = np.tile(point, (len(sides), 1))
            points[np.arange(len(sides)), np.take(self.coordinates.places, columns)] = moved[wanted]
            found = self.state.at_physical(dict(zip(self.state.names, points.T, strict=True)))
            ok = np.isfinite(found.margins).any(axis=1)
            good = sides[ok], columns[ok]
            margins[good], x[good] = found.margins[ok], moved[good]
            tried |= wanted
            lost = np.isin(np.arange(self.dimension), columns[~ok])
            wanted = lost & ~tried
        # An input that is pressed against its bound no longer moves, and has no slope to give.
        slopes = np.where(x[0] == x[1], 0.0, (margins[0] - margins[1]).T / (x[0] - x[1]))
        return np.where(lost & (x[0] == x[1]), np.nan, slopes)

    def _given(self, v: Floats) -> Floats:
        """The user's derivatives of the response, turned into those of the margin."""
        state = self.state
        assert self.gradient is not None
        simple = state.components[0].simple
        if len(state.components) > 1 or simple is None or simple[0] in state.inputs:
            raise InputError(
                "gradient= needs a failure condition that compares one response with a number, "
                "as in 'deflection > 0.003'. Rewrite the condition, or leave gradient= out."
            )
        point = state.inputs.from_standard(self.basis @ v).tolist()
        values = state.inputs.nominal | dict(zip(state.names, point, strict=True))
        arguments = Arguments(as_model(self.gradient), state.inputs)
        try:
            given = self.gradient(**arguments.of(values))
        except KeyboardInterrupt as interrupt:
            raise Stopped("Interrupted.") from interrupt
        except Exception as error:
            raise Stopped(f"gradient= raised {error!r}. Mend it, or leave it out.") from error
        sign = -1.0 if simple[1].startswith(">") else 1.0
        return sign * self._as_row(given)[None]

    def _as_row(self, given: Any) -> Floats:
        names = self.state.names
        try:
            if not isinstance(given, Mapping):
                given = dict(zip(names, np.ravel(given), strict=True))
            return np.array([float(given[name]) for name in self.coordinates.names])
        except (KeyError, TypeError, ValueError):
            raise InputError(
                "gradient= must return the derivatives of the response by the physical inputs: "
                f"a dict with a number for each of {quoted(self.coordinates.names)}, or a list "
                "with one for each random input, in their order."
            ) from None


def checked_space(state: LimitState, gradient: Gradient | None, step: float) -> SearchSpace:
    """The space for a user's options. Refuses what a search cannot work with."""
    if gradient is not None and not callable(gradient):
        raise InputError("gradient= must be a function that takes the inputs as the model does.")
    if not 0 < real("step", step) <= LONGEST_STEP:
        raise InputError(f"step= is in standard deviations, above 0 and at most {LONGEST_STEP}.")
    if discrete := [name for name in state.used_names if state.inputs[name]._discrete]:
        raise InputError(
            f"A design point needs continuous inputs, and {quoted(discrete)} "
            f"{'is' if len(discrete) == 1 else 'are'} discrete. Use "
            "rn.failure_probability, with method='auto' or 'monte_carlo'."
        )
    # Names in backticks may hold any sign.
    if re.search("[=!]=", re.sub("`[^`]*`", "", state.failure)):
        raise InputError(
            "A design point needs a condition with < or >, since == and != have no failing side. "
            "For a pass-or-fail response, use rn.failure_probability(..., method='monte_carlo')."
        )
    return SearchSpace(state, gradient=gradient, step=float(step))
