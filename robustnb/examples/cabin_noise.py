"""The boom in a car's cabin, from 46 sheets that the engine shakes."""

import numpy as np

from robustnb.examples.example import Example
from robustnb.models.model import Model
from robustnb.probability.arguments import Floats
from robustnb.probability.inputs import Inputs
from robustnb.probability.uniform import Uniform

# Length and width in m of the sheets, each from the front of the cabin to its back.
FLOOR = (
    *((0.22, 0.16), (0.30, 0.18), (0.24, 0.20), (0.42, 0.30), (0.20, 0.15), (0.28, 0.17)),
    *((0.26, 0.22), (0.18, 0.16), (0.34, 0.15), (0.40, 0.27), (0.25, 0.19), (0.21, 0.18)),
    *((0.32, 0.20), (0.19, 0.14), (0.27, 0.16), (0.36, 0.25), (0.23, 0.17), (0.29, 0.21)),
    *((0.20, 0.19), (0.48, 0.34), (0.24, 0.15), (0.31, 0.17), (0.44, 0.32)),
)
ROOF = (
    *((0.24, 0.14), (0.20, 0.17), (0.28, 0.19), (0.22, 0.15), (0.38, 0.26), (0.18, 0.15)),
    *((0.26, 0.16), (0.30, 0.20), (0.21, 0.16), (0.25, 0.18), (0.19, 0.17), (0.33, 0.16)),
    *((0.23, 0.20), (0.27, 0.14), (0.20, 0.14), (0.34, 0.24), (0.22, 0.18), (0.29, 0.15)),
    *((0.18, 0.13), (0.26, 0.20), (0.24, 0.17), (0.21, 0.15), (0.31, 0.18)),
)
FREQUENCIES = (20, 25, 30)  # Hz: the firing of four cylinders at 600, 750 and 900 rpm

_NAMES = [f"t{place + 1}" for place in range(len(FLOOR) + len(ROOF))]
_LENGTH, _WIDTH = np.array(FLOOR + ROOF).T
# A floor sheet that moves up goes into the cabin, and a roof sheet out of it.
_INWARDS = np.repeat([1.0, -1.0], [len(FLOOR), len(ROOF)])
_PLACE = np.concatenate([(np.arange(len(row)) + 0.5) / len(row) for row in (FLOOR, ROOF)])
_THICKNESS = 0.9  # mm
_MODULUS, _POISSON_RATIO, _DENSITY = 2.1e11, 0.3, 7850.0  # steel, in Pa and kg/m³
_SHEET_LOSS, _AIR_LOSS = 0.2, 0.1  # loss factors with damping mats and trim
_BODY_MASS, _FORCE = 900.0, 100.0  # kg, and N as a root mean square
_CABIN_LENGTH, _CABIN_VOLUME, _EAR = 2.4, 3.0, 0.4  # m, m³, and a fraction of the length
_AIR_DENSITY, _SOUND_SPEED, _HEARING = 1.2, 343.0, 2e-5  # kg/m³, m/s, Pa
_AIR_MODES = np.arange(4)


def car_body() -> Example:
    """Sound pressure levels at the driver's ear, with 46 thicknesses that vary within 20 %.

    >>> import robustnb as rn
    >>> example = rn.examples.car_body()
    >>> len(example.inputs), list(example.nominal)
    (46, ['spl_20', 'spl_25', 'spl_30'])
    """
    sheets = [f"{part} sheet" for part, row in (("Floor", FLOOR), ("Roof", ROOF)) for _ in row]
    inputs = {
        name: Uniform(lower=0.8 * _THICKNESS, upper=1.2 * _THICKNESS, units="mm", label=label)
        for name, label in zip(_NAMES, sheets, strict=True)
    }
    labels = {f"spl_{hertz}": f"Level at {hertz} Hz" for hertz in FREQUENCIES}
    return Example(
        name="car_body",
        title="Boom in a car's cabin",
        description=(
            "An idling engine shakes a body with 46 steel sheets, which pump the air in the cabin. "
            "Each thickness varies within 20 %, and the sheets near resonance decide the noise."
        ),
        inputs=Inputs(inputs),
        model=Model(levels, vectorized=True, units=dict.fromkeys(labels, "dB"), labels=labels),
        limits=("spl_25 > 77",),
        default_runs=100,
    )


def levels(**thicknesses: Floats) -> dict[str, Floats]:
    """The sound pressure level at each frequency, in dB above 20 µPa."""
    t = 1e-3 * np.stack(np.broadcast_arrays(*(thicknesses[name] for name in _NAMES)), axis=-1)
    return {
        f"spl_{hertz}": 20 * np.log10(_pressure(t, 2 * np.pi * hertz) / _HEARING)
        for hertz in FREQUENCIES
    }


def _pressure(t: Floats, omega: float) -> Floats:
    """Solve for the body's motion u, each sheet's first mode q and the air's modes p.

        body    -ω² (M u + Σ L q) = F
        sheet   (k (1 + iη) - ω² m/4) q - ω² L u + Σ C p = 0
        air     (1 - ωₙ² (1 + iη) / ω²) Vₙ / ρc² p - Σ C q = 0

    A simply supported sheet of mass m and area A has L = ±4m/π², and C = 4A/π² times the air's
    mode at its place. The sheets are eliminated first, which leaves five unknowns.
    """
    mass = _DENSITY * t * _LENGTH * _WIDTH
    speed = np.sqrt(_MODULUS / (12 * (1 - _POISSON_RATIO**2) * _DENSITY))
    natural = np.pi**2 * (_LENGTH**-2 + _WIDTH**-2) * t * speed
    sheet = mass / 4 * (natural**2 * (1 + 1j * _SHEET_LOSS) - omega**2)
    coupling = np.empty((*t.shape, 1 + len(_AIR_MODES)))
    coupling[..., 0] = -(omega**2) * _INWARDS * 4 / np.pi**2 * mass
    shapes = np.cos(np.pi * np.outer(_PLACE, _AIR_MODES))
    coupling[..., 1:] = (4 / np.pi**2 * _LENGTH * _WIDTH)[:, None] * shapes

    air = (np.pi * _AIR_MODES * _SOUND_SPEED / _CABIN_LENGTH) ** 2 * (1 + 1j * _AIR_LOSS)
    volumes = _CABIN_VOLUME * np.where(_AIR_MODES == 0, 1.0, 0.5)
    compliance = (1 - air / omega**2) * volumes / (_AIR_DENSITY * _SOUND_SPEED**2)
    matrix = -coupling.swapaxes(-1, -2) @ (coupling / sheet[..., None])
    matrix[..., 0, 0] -= omega**2 * (_BODY_MASS + mass.sum(axis=-1))
    matrix[..., 1:, 1:] -= np.diag(compliance)
    modes = _FORCE * np.linalg.inv(matrix)[..., 1:, 0]
    return np.abs(modes @ np.cos(np.pi * _AIR_MODES * _EAR))
