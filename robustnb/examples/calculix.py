"""The plate and the beam as finite element models, solved by CalculiX."""

from robustnb.models.model import Model
from robustnb.models.solver.job import Reader
from robustnb.models.solver.solver import Solver

_SHELLS = 10  # along each edge
_BEAMS = 60
_DEPTH = 0.06  # m
# A run takes under a second.
_TIMEOUT_SECONDS = 120
# CalculiX ends with exit code 0 after some of its errors.
_ERROR = r"\*ERROR"

_PLATE = """\
*MATERIAL, NAME=ALUMINIUM
*ELASTIC
{{E}}, %(poisson_ratio)g
*DENSITY
%(density)g
*SHELL SECTION, ELSET=PLATE, MATERIAL=ALUMINIUM
{{t}}
*BOUNDARY
EDGE, 1, 3
*STEP
*FREQUENCY
1
*END STEP
"""

_BEAM = """\
*NSET, NSET=LOADED
%(loaded)d
*MATERIAL, NAME=ALUMINIUM
*ELASTIC
{{E}}, 0.3
*BEAM SECTION, ELSET=BEAM, MATERIAL=ALUMINIUM, SECTION=RECT
%(width).10g, %(depth)g
0, 0, 1
*BOUNDARY
1, 1, 6
%(propped)d, 2, 3
*STEP
*STATIC
*CLOAD
LOADED, 2, {{F}}
*NODE PRINT, NSET=LOADED
U
*END STEP
"""


def plate_solver(
    like: Model, length: float, width: float, poisson_ratio: float, density: float
) -> Solver:
    """The first natural frequency of a simply supported plate of 10 x 10 quadratic shells."""
    last = 2 * _SHELLS
    grid = [(i, j) for j in range(last + 1) for i in range(last + 1) if not (i % 2 and j % 2)]
    nodes = {place: number for number, place in enumerate(grid, 1)}
    lines = ["*NODE"]
    lines += [f"{n}, {length * i / last:g}, {width * j / last:g}, 0" for (i, j), n in nodes.items()]
    lines.append("*ELEMENT, TYPE=S8R, ELSET=PLATE")
    around = [(0, 0), (2, 0), (2, 2), (0, 2), (1, 0), (2, 1), (1, 2), (0, 1)]
    corners = [(i, j) for j in range(0, last, 2) for i in range(0, last, 2)]
    for number, (i, j) in enumerate(corners, 1):
        lines.append(f"{number}, " + ", ".join(str(nodes[i + di, j + dj]) for di, dj in around))
    lines.append("*NSET, NSET=EDGE")
    lines += [str(number) for place, number in nodes.items() if {0, last} & {*place}]
    lines.append(_PLATE % {"poisson_ratio": poisson_ratio, "density": density})
    frequency = Solver.table(3, file="plate.dat", after="E I G E N V A L U E", row=0)
    return _solver("plate", lines, {"frequency": frequency}, like)


def beam_solver(like: Model, from_clamp: float, from_prop: float, second_moment: float) -> Solver:
    """The deflection under the load of a propped cantilever of 60 quadratic beams."""
    length, last = from_clamp + from_prop, 2 * _BEAMS
    lines = ["*NODE", *(f"{i + 1}, {length * i / last:g}, 0, 0" for i in range(last + 1))]
    lines.append("*ELEMENT, TYPE=B32R, ELSET=BEAM")
    lines += [f"{k + 1}, {2 * k + 1}, {2 * k + 2}, {2 * k + 3}" for k in range(_BEAMS)]
    nodes = {"loaded": round(last * from_clamp / length) + 1, "propped": last + 1}
    lines.append(_BEAM % (nodes | {"width": 12 * second_moment / _DEPTH**3, "depth": _DEPTH}))
    deflection = Solver.table(2, file="beam.dat", after="displacements", row=0)
    return _solver("beam", lines, {"deflection": deflection}, like)


def _solver(job: str, lines: list[str], responses: dict[str, Reader], like: Model) -> Solver:
    return Solver(
        ["ccx", job],
        templates={f"{job}.inp": "\n".join(lines)},
        responses=responses,
        timeout=_TIMEOUT_SECONDS,
        fail_on=_ERROR,
        units=like.units,
        labels=like.labels,
    )
