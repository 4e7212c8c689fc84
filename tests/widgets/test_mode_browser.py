import numpy as np
import pytest

import robustnb as rn


def test_each_mode_shows_its_dyadic_product_and_its_scores(runs, table):
    eigenvalues, vectors = np.linalg.eigh(table.corr())
    w = rn.widgets.ModeBrowser(runs)
    for mode in (1, 2, 3):
        w.mode = mode
        expected = eigenvalues[-mode] * np.outer(vectors[:, -mode], vectors[:, -mode])
        assert w.matrix.values == pytest.approx(expected)
        assert w._matrix.matrix.values == pytest.approx(expected)
        assert w._scores.plot.points[:, 0].var(ddof=1) == pytest.approx(eigenvalues[-mode])
        assert w.sentence.startswith(f"Mode {mode} ")


def test_the_slider_and_the_trait_follow_each_other(runs):
    w = rn.widgets.ModeBrowser(runs, mode=4)
    assert w._slider.value == 4
    w._slider.value = 2
    assert w.mode == 2


def test_a_mode_that_does_not_exist_is_refused(runs):
    with pytest.raises(rn.InputError, match="from 1 to 5"):
        rn.widgets.ModeBrowser(runs, mode=6)


def test_the_mode_falls_back_when_leaving_out_runs_removes_it(runs):
    runs["c"].values[:] = 1
    runs["c"].values[0] = 2
    w = rn.widgets.ModeBrowser(runs, mode=5)
    w.excluded = [1]
    assert (w.mode, w.error) == (4, "")
