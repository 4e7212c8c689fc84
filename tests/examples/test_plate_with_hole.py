import numpy as np
import pytest
from scipy import stats
from scipy.spatial import Delaunay

import robustnb as rn
from robustnb.examples.plane_stress import PlaneStress, von_mises
from robustnb.examples.plate_with_hole import plate_mesh


@pytest.fixture(scope="module")
def example():
    return rn.examples.perforated_plate()


def strip(poisson):
    """A sheet of 4 by 1 that is held at x = 0 and pulled with a unit force."""
    nodes = np.argwhere(np.ones((9, 3))) / 2
    triangles = Delaunay(nodes).simplices
    triangles[::2] = triangles[::2, ::-1]
    x, y = nodes.T
    loads = np.column_stack([(x == 4) * np.where(y == 0.5, 0.5, 0.25), 0 * x])
    fixed = np.column_stack([x == 0, (x == 0) & (y == 0)])
    return nodes, triangles, PlaneStress(nodes, triangles, fixed, 100.0, poisson), loads


def test_an_even_strip_follows_hookes_law():
    nodes, triangles, sheet, loads = strip(0.3)
    displacements, stresses = sheet.solve(np.full(len(triangles), 0.5), loads)
    np.testing.assert_allclose(displacements, nodes * [0.02, -0.006], atol=1e-12)
    np.testing.assert_allclose(von_mises(stresses), 2)


def test_a_stepped_strip_stretches_as_springs_in_series():
    nodes, triangles, sheet, loads = strip(0.0)
    thickness = 1 + np.floor(nodes[triangles, 0].mean(axis=1))
    displacements, stresses = sheet.solve(thickness, loads)
    assert displacements[-1, 0] == pytest.approx((1 + 1 / 2 + 1 / 3 + 1 / 4) / 100)
    np.testing.assert_allclose(stresses[:, 0], 1 / thickness)


def test_the_stresses_around_the_hole_are_kirschs_under_his_tractions():
    nodes, triangles = plate_mesh()

    def kirsch(points):
        r2, angle = 30**2 / (points**2).sum(axis=1), np.arctan2(*points.T[::-1])
        c2, c4, s2, s4 = (f(k * angle) for f in (np.cos, np.sin) for k in (2, 4))
        xx = 1 - r2 * (1.5 * c2 + c4) + 1.5 * r2**2 * c4
        yy = -r2 * (0.5 * c2 - c4) - 1.5 * r2**2 * c4
        return np.column_stack([xx, yy, -r2 * (0.5 * s2 + s4) + 1.5 * r2**2 * s4])

    loads = np.zeros_like(nodes)
    for axis, place in [(0, 200), (0, -200), (1, 100), (1, -100)]:
        edge = np.flatnonzero(nodes[:, axis] == place)
        along = np.diff(nodes[edge, 1 - axis])
        shares = (np.append(along, 0) + np.append(0, along)) / 2
        tractions = kirsch(nodes[edge])[:, [[0, 2], [2, 1]][axis]]
        loads[edge] += np.sign(place) * shares[:, None] * tractions
    fixed = nodes == 0  # the axes of symmetry
    _, stresses = PlaneStress(nodes, triangles, fixed, 1.0, 0.33).solve(np.ones(4000), loads)
    exact = kirsch(nodes[triangles].mean(axis=1))
    assert np.sqrt(np.mean((stresses - exact) ** 2)) < 0.04
    assert stresses[:, 0].max() == pytest.approx(3, rel=0.02)


def test_an_even_plate_has_heywoods_stress_concentration_and_does_not_bow(example):
    run = example.model(thickness=4.0, force=40.0)
    net_stress, factor = 40e3 / (4 * 140), 2 + (1 - 60 / 200) ** 3
    assert run["upper_stress"] == pytest.approx(factor * net_stress, rel=0.01)
    assert run["lower_stress"] == pytest.approx(run["upper_stress"])
    assert run["stress"].max() == pytest.approx(run["upper_stress"])
    assert abs(run["bow"]) < 1e-9


def test_the_field_has_30_modes_on_4000_triangles_that_cover_the_plate(example):
    field = example.inputs.fields["thickness"]
    assert (field.modes, len(field.points), field.warnings) == (30, 4000, ())
    assert field.weights.sum() == pytest.approx(400 * 200 - np.pi * 30**2, rel=1e-4)
    runs = example.run(62)
    assert runs["stress"].shape == (62, 4000)
    assert all(rn.Formula(limit)(**example.nominal) == {"y": 0} for limit in example.limits)
    assert example.title in example._repr_html_()


def test_one_number_fails_as_its_lognormal_ratio_says_and_the_field_far_less(example):
    marginal, force = example.inputs.fields["thickness"].marginal, example.inputs["force"]
    median = example.model(thickness=marginal.ppf(0.5), force=force.ppf(0.5))["elongation"]
    beta = np.log(0.39 / median) / np.sqrt(np.log1p(0.08**2) + np.log1p(0.04**2))
    options = {"failure": example.limits[1], "progress": False}
    uniform = rn.form(example.model, {"thickness": marginal, "force": force}, **options)
    assert uniform.pf == pytest.approx(stats.norm.sf(beta), rel=0.01)
    assert rn.form(example.model, example.inputs, **options).pf < uniform.pf / 10
