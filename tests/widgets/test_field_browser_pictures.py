"""Pixels against geometry that is known in closed form."""

from itertools import permutations

import numpy as np
import pytest

from robustnb.fields.mesh import as_mesh
from robustnb.plots.fields.body import Body
from robustnb.plots.fields.drawing import curve
from robustnb.plots.fields.facets import surface
from robustnb.plots.fields.layer import Layer
from robustnb.widgets.dashboard.meshes import plate_with_hole

SIDES = np.array([3.0, 2.0, 1.0])
SLOPE = np.array([1.0, -2.0, 5.0])


def body(nodes, cells=None, on="nodes"):
    mesh = as_mesh(nodes, cells, on, None)
    return Body(mesh.points, mesh.nodes, mesh.cells, on)


def block(kind):
    """The box from the origin to SIDES, in 3 × 3 × 3 cubes that are split into ``kind``."""
    nodes = np.indices((4, 4, 4)).reshape(3, -1).T / 3 * SIDES
    first = np.arange(64).reshape(4, 4, 4)[:-1, :-1, :-1].reshape(-1, 1, 1)
    offsets = {
        "hexahedron": [[0, 16, 20, 4, 1, 17, 21, 5]],
        "wedge": [[0, 16, 20, 1, 17, 21], [0, 20, 4, 1, 21, 5]],
        "tetra": [np.cumsum([0, *order]) for order in permutations((16, 4, 1))],
    }.get(kind)
    return nodes, offsets and {kind: (first + offsets).reshape(-1, len(offsets[0]))}


def places(canvas):
    return np.array([canvas.position(p) for p in range(0, len(canvas.covered), 97)])


def area(canvas):
    frame = (canvas.x.high - canvas.x.low) * (canvas.y.high - canvas.y.low)
    return frame * len(canvas.covered) / np.prod(canvas.shape)


@pytest.mark.parametrize("has_cells", [True, False])
def test_a_plate_keeps_its_hole_and_a_linear_field_is_exact(has_cells):
    nodes, cells = plate_with_hole()
    canvas = body(nodes, cells if has_cells else None).seen(0, 0)
    assert area(canvas) == pytest.approx(300 * 180 - np.pi * 35**2, rel=0.01)
    assert canvas.blended(nodes @ SLOPE[:2])[::97] == pytest.approx(places(canvas) @ SLOPE[:2])
    assert canvas.pixel_at(0.5, 0.5) is None


@pytest.mark.parametrize("kind", ["hexahedron", "wedge", "tetra", "bare grid"])
@pytest.mark.parametrize("y", [0.0, 0.5, 2 / 3, 2.0])
def test_a_slice_is_whole_and_exact_also_through_nodes_and_at_the_ends(kind, y):
    nodes, cells = block(kind)
    canvas = body(nodes, cells).cut(1, y)
    assert area(canvas) == pytest.approx(3, rel=0.01)
    expected = places(canvas) @ SLOPE[[0, 2]] + SLOPE[1] * y
    assert canvas.blended(nodes @ SLOPE)[::97] == pytest.approx(expected)


@pytest.mark.parametrize("kind", ["hexahedron", "wedge", "tetra"])
def test_the_surface_of_a_solid_has_no_inner_faces(kind):
    mesh = as_mesh(*block(kind), "nodes", None)
    a, b, c = surface(mesh.nodes, mesh.cells, "nodes").corners.transpose(1, 0, 2)
    assert np.linalg.norm(np.cross(b - a, c - a), axis=1).sum() / 2 == pytest.approx(22)


@pytest.mark.parametrize(
    ("angles", "axis", "side"), [((0, 0), 0, 3), ((-90, 0), 1, 0), ((0, 90), 2, 1)]
)
def test_the_nearest_face_hides_the_others(angles, axis, side):
    nodes, cells = block("tetra")
    canvas = body(nodes, cells).seen(*angles)
    assert np.abs(canvas.blended(nodes[:, axis]) - side).max() < 1e-9


def test_an_element_has_one_value_all_over():
    shown = body(*block("hexahedron"), "elements")
    canvas = shown.cut(2, 0.5)
    centres = np.floor(places(canvas)[:, 0]) + 0.5
    assert canvas.blended(shown.points[:, 0])[::97] == pytest.approx(centres)


def test_a_long_curve_keeps_its_single_peak():
    x, values = np.linspace(0, 1, 20_001), np.zeros(20_001)
    values[12_345] = 1
    line = curve(body(x), Layer("y", "", values))
    assert len(line.points) < 1600
    assert {0, 12_345, 20_000} <= set(line.points)


@pytest.mark.parametrize("values", [[1e-9, 3e-9], [7e10, 7.0001e10], [-5, 0.1], [2, 2], [0, 0]])
@pytest.mark.parametrize("signed", [False, True])
def test_the_colour_scale_encloses_the_values_and_fits_a_palette(values, signed):
    levels = Layer("", "", np.array(values, float), signed=signed).levels
    assert 5 <= len(levels) <= 15
    slack = 1e-8 * (levels[1] - levels[0])
    assert levels[0] - slack <= min(values) <= max(values) <= levels[-1] + slack
