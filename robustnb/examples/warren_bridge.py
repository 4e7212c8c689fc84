"""A truss bridge in which every bar scatters, and only a few inputs matter."""

import numpy as np

from robustnb.examples.example import Example
from robustnb.examples.stiffness import solve_truss
from robustnb.models.model import Model
from robustnb.probability.extreme_value import Gumbel
from robustnb.probability.inputs import Inputs
from robustnb.probability.normal import LogNormal, Normal

_PANELS = 26
_PANEL_LENGTH = 3000.0  # mm
_MIDSPAN = _PANELS // 2
_STEEL_DENSITY = 7.85e-9  # t/mm³

# Nodes 0 to _PANELS form the deck, and the others lie above the middle of each panel.
_DECK = np.arange(_PANELS + 1)
_TOP = _PANELS + 1 + np.arange(_PANELS)
_ZIGZAG = np.insert(_DECK, _DECK[1:], _TOP)
# Each kind of bar with its label, its nominal area in cm², and the nodes that it runs through.
_CHAINS = {
    "bottom": ("bottom chord", 200.0, _DECK),
    "top": ("top chord", 240.0, _TOP),
    "diagonal": ("diagonal", 70.0, _ZIGZAG),
}
_BARS = np.vstack([np.column_stack([chain[:-1], chain[1:]]) for *_, chain in _CHAINS.values()])
_AREAS = {
    f"{kind}_{place}": (area, f"Area of {label} {place}")
    for kind, (label, area, chain) in _CHAINS.items()
    for place in range(1, len(chain))
}
_RESPONSES = {
    "deflection": ("mm", "Deflection at midspan"),
    "bearing_travel": ("mm", "Travel of the sliding bearing"),
    "bottom_stress": ("MPa", "Tension in the bottom chord at midspan"),
    "top_stress": ("MPa", "Compression in the top chord at midspan"),
    "end_stress": ("MPa", "Compression in the first diagonal"),
    "mass": ("t", "Mass of the steel"),
}


def truss() -> Example:
    """A Warren truss bridge of 103 bars: 107 inputs, 6 responses and 250 runs.

    >>> import robustnb as rn
    >>> rn.examples.truss()
    <Example truss: Truss bridge of 103 bars, with 107 inputs and 6 responses>
    """
    inputs = {
        "deck_load": LogNormal(mean=20.0, cv=0.06, units="kN/m", label="Load on the deck"),
        "truck": Gumbel(mean=300.0, cv=0.2, units="kN", label="Truck at midspan"),
        "E": Normal(mean=210.0, cv=0.04, units="GPa", label="Young's modulus"),
        "depth": Normal(mean=6.0, std=0.02, units="m", label="Depth of the truss"),
        **{
            name: LogNormal(mean=area, cv=0.05, units="cm²", label=label)
            for name, (area, label) in _AREAS.items()
        },
    }
    return Example(
        name="truss",
        title=f"Truss bridge of {len(_BARS)} bars",
        description=(
            "A steel bridge of 78 m carries its deck and a truck. The area of every bar scatters "
            "on its own, which makes over a hundred inputs, and only a handful of them matter."
        ),
        inputs=Inputs(inputs),
        model=Model(
            warren_bridge,
            units={name: units for name, (units, _) in _RESPONSES.items()},
            labels={name: label for name, (_, label) in _RESPONSES.items()},
        ),
        limits=("deflection > 250", "bottom_stress > 200"),
        default_runs=250,
    )


def warren_bridge(
    deck_load: float, truck: float, E: float, depth: float, **areas: float
) -> dict[str, float]:
    """Solve the simply supported truss in N and mm. The deck's load acts at its nodes."""
    deck_x = _PANEL_LENGTH * _DECK
    x = np.concatenate([deck_x, deck_x[:-1] + _PANEL_LENGTH / 2])
    nodes = np.column_stack([x, np.zeros_like(x)])
    nodes[_TOP, 1] = 1e3 * depth
    fixed, loads = np.zeros(nodes.shape, dtype=bool), np.zeros(nodes.shape)
    fixed[0] = fixed[_PANELS, 1] = True
    loads[_DECK[1:-1], 1] = -deck_load * _PANEL_LENGTH
    loads[_MIDSPAN, 1] -= 1e3 * truck
    sections = 100 * np.array([areas[name] for name in _AREAS])
    displacements, forces = solve_truss(nodes, _BARS, 1e3 * E * sections, fixed, loads)

    stress = dict(zip(_AREAS, (forces / sections).tolist(), strict=True))
    lengths = np.linalg.norm(nodes[_BARS[:, 1]] - nodes[_BARS[:, 0]], axis=1)
    return {
        "deflection": float(-displacements[_MIDSPAN, 1]),
        "bearing_travel": float(displacements[_PANELS, 0]),
        "bottom_stress": stress[f"bottom_{_MIDSPAN}"],
        "top_stress": -stress[f"top_{_MIDSPAN}"],
        "end_stress": -stress["diagonal_1"],
        "mass": float(_STEEL_DENSITY * sections @ lengths),
    }
