"""A solid oxide fuel cell that burns carbon monoxide: a stand-in, fitted to no real cell."""

import numpy as np

from robustnb.examples.example import Example
from robustnb.models.model import Model
from robustnb.probability.arguments import Floats, positive
from robustnb.probability.inputs import Inputs
from robustnb.probability.normal import Normal

_GAS_CONSTANT, _FARADAY = 8.314462618, 96485.33212
_ZERO_CELSIUS = 273.15
_OXYGEN = 0.21  # atm, in air
# Of CO + ½ O₂ → CO₂ near 800 °C, in J/mol and J/(mol K).
_ENTHALPY, _ENTROPY = -282.4e3, -86.8
# Round values of the usual size, at the reference temperature, with activation energies in J/mol.
_REFERENCE = 1073.15  # K
_CONDUCTANCE = 1 / 0.06, 90e3  # S/cm²
_ANODE_EXCHANGE, _CATHODE_EXCHANGE = (0.5, 120e3), (1.5, 140e3)  # A/cm²


def fuel_cell(*, cv: float = 0.02) -> Example:
    """The cell's voltage, with all three inputs scattering by the coefficient of variation ``cv``.

    The scatter of the temperature is relative to its value in °C.

    >>> import robustnb as rn
    >>> round(rn.examples.fuel_cell().nominal["voltage"], 2)
    0.75
    """
    cv = positive("cv", cv)
    inputs = {
        "T": Normal(mean=800, cv=cv, units="°C", label="Temperature"),
        "j": Normal(mean=1.0, cv=cv, units="A/cm²", label="Current density"),
        "p_CO": Normal(mean=0.4, cv=cv, units="atm", label="Partial pressure of CO"),
    }
    return Example(
        name="fuel_cell",
        title="Solid oxide fuel cell (stand-in model)",
        description=(
            "The Nernst voltage of a cell on CO and CO₂, less its ohmic and activation losses. "
            "The model is a stand-in with constants of the usual size, and describes no real cell."
        ),
        inputs=Inputs(inputs),
        model=Model(
            voltage, vectorized=True, units={"voltage": "V"}, labels={"voltage": "Cell voltage"}
        ),
        limits=("voltage < 0.7",),
        default_runs=100,
    )


def voltage(T: Floats, j: Floats, p_CO: Floats) -> dict[str, Floats]:
    """U = -ΔG/2F + RT/2F ln(p_CO √p_O₂ / p_CO₂) - j/G - RT/F Σ asinh(j / 2j₀).

    The sum is the symmetric Butler-Volmer loss of the two electrodes.
    """
    kelvin = T + _ZERO_CELSIUS
    thermal = _GAS_CONSTANT * kelvin / _FARADAY
    standard = -(_ENTHALPY - kelvin * _ENTROPY) / (2 * _FARADAY)
    nernst = standard + thermal / 2 * np.log(p_CO * np.sqrt(_OXYGEN) / (1 - p_CO))
    ohmic = j / _arrhenius(*_CONDUCTANCE, kelvin)
    activation = thermal * sum(
        np.arcsinh(j / (2 * _arrhenius(*exchange, kelvin)))
        for exchange in (_ANODE_EXCHANGE, _CATHODE_EXCHANGE)
    )
    return {"voltage": nernst - ohmic - activation}


def _arrhenius(value: float, energy: float, kelvin: Floats) -> Floats:
    return value * np.exp(energy / _GAS_CONSTANT * (1 / _REFERENCE - 1 / kelvin))
