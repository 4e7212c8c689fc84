import sys

import meshio
import numpy as np
import pytest

import robustnb as rn

EVEN = np.linspace(0, 1, 21)
BOX = np.array([[x, y, z] for z in (0, 4) for x, y in [(0, 0), (2, 0), (2, 3), (0, 3)]], float)


def field(points, **options):
    return rn.RandomField(points, **{"length": 50, "modes": 1} | options)


@pytest.mark.parametrize(
    ("cells", "size"),
    [
        ([[0, 6]], 29**0.5),
        ([[0, 1, 6]], 5),
        ([[0, 1, 2, 3], [0, 1, 5, 4]], 14),
        ([[0, 1, 3, 4], [1, 3, 4, 6]], 12),
        ({"pyramid": [[0, 1, 2, 3, 4]]}, 8),
        ({"wedge": [[0, 1, 3, 4, 5, 7]]}, 12),
        ({"triangle6": [[0, 1, 2, 5, 6, 7]]}, 3),
        ([range(8)], 24),
        ([("quad", [[0, 1, 2, 3]]), ("hexahedron", [range(8)])], 24),
    ],
)
def test_the_weights_add_up_to_the_size_of_the_elements(cells, size):
    assert field(BOX, cells=cells).weights.sum() == pytest.approx(size)


@pytest.mark.parametrize("on", ["nodes", "elements"])
def test_local_refinement_does_not_change_the_field(plate, on):
    refined = np.union1d(EVEN[5:], np.linspace(0, 0.25, 21)[:-1])
    fields = [
        rn.RandomField(nodes, cells=cells, on=on, kernel="matern", length=(0.5, 0.8), modes=6)
        for nodes, cells in (plate(EVEN, EVEN), plate(refined, EVEN))
    ]
    assert fields[1].eigenvalue.values == pytest.approx(fields[0].eigenvalue.values, rel=0.01)
    coarse, fine = (each.values(np.ones(6))[-100:] for each in fields)
    assert fine == pytest.approx(coarse, abs=0.02)


@pytest.mark.parametrize("suffix", ["vtu", "inp"])
def test_a_mesh_file_gives_the_field_of_its_arrays(plate, tmp_path, suffix):
    nodes, triangles = plate(EVEN, EVEN[:9])
    nodes = np.pad(nodes, ((0, 0), (0, 1)))
    mesh = meshio.Mesh(nodes, [("line", [[0, 1]]), ("triangle", triangles)])
    mesh.write(path := tmp_path / f"plate.{suffix}")
    expected = field(nodes, cells=triangles, on="elements", modes=3)
    assert expected.points == pytest.approx(nodes[triangles].mean(axis=1))
    for source in (mesh, path, str(path)):
        read = field(source, on="elements", modes=3)
        assert read.shapes.values == pytest.approx(expected.shapes.values, abs=1e-6)
        assert [kind for kind, _ in read.cells] == ["triangle"]


@pytest.mark.parametrize("name", ["a.vtu", "a.msh", "a.inp", "a.stl", "a.bdf", "a.unknown"])
@pytest.mark.parametrize("content", [b"", b"no mesh\n\x00\xff"])
def test_an_unreadable_mesh_is_refused_quietly(tmp_path, capsys, name, content):
    (tmp_path / name).write_bytes(content)
    with pytest.raises(rn.InputError, match=f"'{name}' cannot be read"):
        field(tmp_path / name)
    assert capsys.readouterr() == ("", "")


def test_a_missing_file_or_reader_is_named(monkeypatch):
    with pytest.raises(rn.InputError, match="no mesh file"):
        field("absent.vtu")
    monkeypatch.setitem(sys.modules, "meshio", None)
    with pytest.raises(rn.InputError, match=r"robustnb\[mesh\]"):
        field("absent.vtu")


def test_duplicate_points_get_one_value_and_a_warning():
    with pytest.warns(rn.RobustnbWarning, match=r"1 duplicate point \(index 21\)"):
        doubled = field(np.append(EVEN, EVEN[4]), modes=3)
    single = field(EVEN, modes=3).values([1, 2, 3])
    assert doubled.values([1, 2, 3]) == pytest.approx(np.append(single, single[4]))


def test_degenerate_elements_get_a_value_but_no_weight(plate):
    nodes, triangles = plate(EVEN, EVEN[:3])
    with pytest.warns(rn.RobustnbWarning, match=r"2 degenerate elements .*80 and 81"):
        made = field(nodes, cells=[*triangles, [0, 1, 2], [3, 3, 7]], on="elements")
    assert made.weights.sum() == pytest.approx(0.1)
    assert np.isfinite(made.shapes).all()


@pytest.mark.parametrize(
    ("points", "options", "message"),
    [
        (BOX.T, {}, "a row for each point"),
        ([], {}, "a row for each point"),
        ([0, np.nan, 1], {}, "index 1 are not"),
        ([[1, 2], [1, 2]], {}, "different places"),
        (BOX, {"on": "elements"}, "cells="),
        (BOX, {"on": "cells"}, "no place"),
        (BOX, {"cells": [[6, 7, 8]]}, "subtract 1"),
        (BOX, {"cells": [[0, 1, 2], [0, 1]]}, "must be numbers"),
        (BOX, {"cells": [range(6)]}, "Name their kind"),
        (BOX, {"cells": {"brick": [range(8)]}}, "no kind of element"),
        (BOX, {"cells": [[0, 1, 1]]}, "Every element is degenerate"),
        (BOX, {"weights": [1, 2]}, "each of the 8 points"),
    ],
)
def test_bad_meshes_are_refused(points, options, message):
    with pytest.raises(rn.InputError, match=message):
        field(points, **options)


@pytest.mark.parametrize(
    ("name", "kind"),
    [("a.msh", "ansys"), ("a.msh", "gmsh"), ("a.ply", None), ("a.off", None), ("a.bdf", None)],
)
def test_a_file_that_is_cut_short_is_refused(tmp_path, name, kind):
    path = tmp_path / name
    nodes = np.array([[0.0, 0, 0], [1, 0, 0], [0, 1, 0]])
    meshio.write(path, meshio.Mesh(nodes, [("triangle", [[0, 1, 2]])]), file_format=kind)
    whole = path.read_bytes()
    assert rn.RandomField(path, length=9, modes=1).weights.sum() == pytest.approx(0.5)
    for size in range(0, 2 * len(whole) // 3, 3):
        path.write_bytes(whole[:size])
        with pytest.raises(rn.InputError, match="cannot be read|no elements|row for each"):
            rn.RandomField(path, length=9, modes=1)
