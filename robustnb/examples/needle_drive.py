"""One cycle of a plunger magnet that drives a needle into paper. SI units inside.

The state is the time, the flux linkage ψ, the needle's position x and speed v, and the charge
drawn from the supply. The inductance L grows linearly as the plunger enters the yoke. Eddy
currents act as a resistance Rₑ beside it. With the source U and the resistance R of the circuit:

    ψ' = U - R i,    i = ψ/L + ψ'/Rₑ,    m v' = ½ (ψ/L)² dL/dx - k (x + x₀) - paper force
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from robustnb.examples.events import until
from robustnb.probability.arguments import Floats

_MASS = 3e-3  # kg, of plunger and needle
_TRAVEL = 0.8e-3  # m, from the rest to the paper
_PRELOAD = 2e-3  # m, by which the spring is compressed at rest
_BACKING = 25e3  # N/m, of the mat under the paper, which resists along with it
_OVERLAP = 1.2e-3  # m, of plunger and yoke at rest, with the stray flux
# H/m for one turn: μ₀ π d / gap, for a plunger of 10 mm in a radial gap of 0.5 mm.
_PERMEANCE_SLOPE = 4e-7 * math.pi * math.pi * 10 / 0.5
# Ω for one turn. The winding's space is fixed, so both grow with the square of the turns.
_COPPER, _EDDY = 6e-6, 1e-3
_COPPER_PER_KELVIN, _COPPER_REFERENCE = 3.93e-3, 20.0
_CYCLES = 260.0  # a second: 130 characters of two dots for this needle
_THERMAL_RESISTANCE = 4.0  # K/W, from the head to the air
# Steps in a phase's own time scale. Halving their length changes the responses by about 5e-6.
_STEPS = 16
_TIME, _FLUX, _POSITION, _SPEED, _CHARGE = range(5)


class _Drive(NamedTuple):
    source: Floats
    resistance: Floats
    eddy: Floats
    inductance_slope: Floats
    spring: Floats
    paper: Floats


def needle_drive(
    temperature: ArrayLike,
    supply: ArrayLike,
    resistor: ArrayLike,
    spring: ArrayLike,
    paper: ArrayLike,
    turns: ArrayLike,
) -> dict[str, Floats]:
    """The responses of one cycle, in the example's units. NaN if the needle never strikes.

    The supply is switched on at rest and off when the needle meets the paper. The current then
    decays through the resistor, the needle's momentum embosses the dot, and the spring returns it.
    """
    given = np.broadcast_arrays(temperature, supply, resistor, spring, paper, turns)
    celsius, volts, ohms, k_spring, k_paper, n = np.array(given, dtype=float).reshape(6, -1)
    coil = _COPPER * n**2 * (1 + _COPPER_PER_KELVIN * (celsius - _COPPER_REFERENCE))
    on = _Drive(volts, coil, _EDDY * n**2, _PERMEANCE_SLOPE * n**2, 1e3 * k_spring, 0 * n)
    off = on._replace(source=0 * n, resistance=coil + ohms)
    with np.errstate(all="ignore"):
        contact, current = _pull(on)
        deepest, home = _strike(contact, off, 1e3 * k_paper + _BACKING)
        # All that the supply gives ends as heat in the head, which also carries the resistor.
        power = _CYCLES * volts * contact[_CHARGE]
        responses = {
            "cycle_time": 1e3 * home[_TIME],
            "current": current,
            "voltage": ohms * _circuit(contact, off)[2],
            "heating": _THERMAL_RESISTANCE * power,
            "depth": 1e3 * (deepest[_POSITION] - _TRAVEL),
        }
    return {name: values.reshape(given[0].shape) for name, values in responses.items()}


def _pull(on: _Drive) -> tuple[Floats, Floats]:
    """The state when the needle meets the paper, and the largest current until then."""
    start, parameters = _lift_off(on), np.array(on)
    # The time in which a flux that rises freely would pull the bare mass to the paper.
    scale = (24 * _MASS * _TRAVEL * on.inductance_slope * (_OVERLAP / on.source) ** 2) ** 0.25
    step = scale / _STEPS
    contact = until(lambda s, _: s[_POSITION] - _TRAVEL, _rates, start, parameters, step)
    peak = until(_current_falls, _rates, start, parameters, step)
    earlier = np.where(peak[_TIME] < contact[_TIME], _circuit(peak, on)[2], 0)
    return contact, np.maximum(earlier, _circuit(contact, on)[2])


def _lift_off(on: _Drive) -> Floats:
    """The state when the force reaches the spring's preload. Until then ψ rises exponentially."""
    inductance = on.inductance_slope * _OVERLAP
    flux = inductance * np.sqrt(2 * on.spring * _PRELOAD / on.inductance_slope)
    lag = inductance * (1 / on.resistance + 1 / on.eddy)
    time = -lag * np.log1p(-flux * on.resistance / (inductance * on.source))
    return np.array([time, flux, 0 * time, 0 * time, (on.source * time - flux) / on.resistance])


def _strike(contact: Floats, off: _Drive, paper: Floats) -> tuple[Floats, Floats]:
    """The states at the deepest point and back at rest. The dot is plastic: no rebound."""
    decay = off.inductance_slope * (_OVERLAP + _TRAVEL) * (1 / off.resistance + 1 / off.eddy)
    step = 2 / np.sqrt((off.spring + paper) / _MASS + decay**-2) / _STEPS
    pressing = np.array(off._replace(paper=paper))
    deepest = until(lambda s, _: -s[_SPEED], _rates, contact, pressing, step)
    step = 3 / np.sqrt(off.spring / _MASS + decay**-2) / _STEPS
    return deepest, until(lambda s, _: -s[_POSITION], _returning, deepest, np.array(off), step)


def _circuit(state: Floats, drive: _Drive) -> tuple[Floats, Floats, Floats]:
    """The magnetising current ψ/L, the induced voltage ψ', and the current in the wire."""
    magnetising = state[_FLUX] / (drive.inductance_slope * (_OVERLAP + state[_POSITION]))
    induced = (drive.source - drive.resistance * magnetising) / (1 + drive.resistance / drive.eddy)
    return magnetising, induced, magnetising + induced / drive.eddy


def _rates(state: Floats, parameters: Floats) -> Floats:
    drive, x = _Drive(*parameters), state[_POSITION]
    magnetising, induced, current = _circuit(state, drive)
    force = drive.inductance_slope / 2 * magnetising**2
    force -= drive.spring * (x + _PRELOAD) + drive.paper * (x - _TRAVEL)
    return np.array([np.ones_like(x), induced, state[_SPEED], force / _MASS, current])


def _returning(state: Floats, parameters: Floats) -> Floats:
    """The paper holds the needle for as long as the magnet is stronger than the spring."""
    rates = _rates(state, parameters)
    rates[_SPEED] = np.minimum(rates[_SPEED], 0)
    return rates


def _current_falls(state: Floats, parameters: Floats) -> Floats:
    """Positive once the motion takes more voltage than is induced: (ψ/L)' < 0."""
    drive = _Drive(*parameters)
    magnetising, induced, _ = _circuit(state, drive)
    return magnetising * drive.inductance_slope * state[_SPEED] - induced
