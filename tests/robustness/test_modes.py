import numpy as np
import pytest
from numpy.testing import assert_allclose

import robustnb as rn
from robustnb.robustness.modes import mode_members, mode_sentence


def normals(size, count=400, seed=1):
    return np.random.default_rng(seed).normal(size=(size, count))


def test_the_dyadic_products_add_up_to_the_correlation_matrix(runs_of_matrix):
    matrix = normals(4).T @ normals(4, 4)
    result = rn.pca(runs_of_matrix(matrix))
    parts = [rn.mode_matrix(result, mode) for mode in range(1, 5)]
    assert_allclose(sum(part.values for part in parts), np.corrcoef(matrix.T))
    assert parts[0].dims == ("row", "column") and np.linalg.matrix_rank(parts[0]) == 1


def test_the_sentence_names_the_members_and_their_directions(runs_of):
    load, depth, idle, e, f = normals(5)
    sag = 1.5 * load - depth
    responses = {"sag": sag + 0.1 * e, "gap": -sag + 0.1 * f}
    result = rn.pca(runs_of({"load": load, "depth": depth, "idle": idle}, responses))
    inputs, outputs = mode_members(result, 1)
    assert (inputs, sorted(outputs)) == (["load", "depth"], ["gap", "sag"])
    expected = "when 'load' rises and 'depth' falls, 'sag' rises and 'gap' falls."
    assert mode_sentence(result, 1).endswith(expected)
    assert "hardly scatters" in mode_sentence(result, 5)


def test_an_input_that_only_follows_other_inputs_is_not_named_as_a_cause(runs_of):
    a, b, c, e = normals(4)
    inputs = {"load": a + b, "idle": b + 0.3 * c, "twin": b - 0.3 * c}
    runs = runs_of(inputs, {"sag": a + 0.1 * e, "gap": a - 0.1 * e})
    sentence = mode_sentence(rn.pca(runs), 1)
    assert "'load'" in sentence and "'idle'" not in sentence


def test_an_exact_dependency_and_a_tie_among_inputs_are_named_as_such(runs_of):
    wall, roof, other = normals(3)
    inputs = {"wall": wall, "roof": roof, "surface": wall + 2 * roof, "other": other}
    result = rn.pca(runs_of(inputs))
    assert "inputs only" in mode_sentence(result, 1)
    assert "exactly" in mode_sentence(result, 4)
    assert sorted(mode_members(result, 4)[0]) == ["roof", "surface", "wall"]


def test_modes_of_noise_are_rarely_read_as_ties(runs_of_matrix):
    claims = 0
    for seed in range(40):
        result = rn.pca(runs_of_matrix(normals(15, 30, seed).T))
        sentences = [mode_sentence(result, mode) for mode in range(1, 16)]
        claims += any("read nothing" not in s and "alone" not in s for s in sentences)
    assert claims <= 4


def test_one_strong_pair_is_a_tie_although_its_eigenvalue_is_in_the_noise(runs_of):
    *x, e = normals(10, 30)
    result = rn.pca(runs_of({f"x{k}": v for k, v in enumerate(x)}, {"y": x[0] + 0.1 * e}))
    assert not result["stands_out"].any()
    assert "ties inputs to responses: when 'x0'" in mode_sentence(result, 1)


def test_a_sum_of_many_inputs_is_not_called_noise():
    inputs = {f"x{k}": rn.Normal(mean=1, std=0.1) for k in range(100)}
    runs = rn.evaluate(lambda **x: {"mass": sum(x.values())}, rn.sample(inputs, 200, rng=1))
    assert "ties 'mass' to many inputs" in mode_sentence(rn.pca(runs), 1)


def test_the_sentence_stays_short_with_many_variables_and_few_runs(runs_of):
    x = normals(200, 100)
    responses = {f"y{k}": (-1) ** k * x[0] + 0.3 * e for k, e in enumerate(normals(200, 100, 2))}
    with pytest.warns(rn.RobustnbWarning):
        result = rn.pca(runs_of({f"x{k}": v for k, v in enumerate(x)}, responses))
    assert mode_members(result, 1)[0] == ["x0"]
    assert len(mode_sentence(result, 1)) < 250
    assert "can show only 99 modes" in mode_sentence(result, 100)


@pytest.mark.parametrize("mode", [0, 3, 1.5, "1"])
def test_an_unknown_mode_is_refused(runs_of_matrix, mode):
    with pytest.raises(rn.InputError, match="Choose from 1 to 2"):
        rn.mode_matrix(rn.pca(runs_of_matrix(normals(2).T)), mode)
