import io

import numpy as np
import pytest
from PIL import Image

import robustnb as rn
from robustnb.plots import palette
from robustnb.plots.anthill import anthill, anthill_of_points
from robustnb.plots.axis import Axis
from robustnb.plots.histogram import histogram
from robustnb.plots.matrix import Matrix


def decoded(raster):
    return np.asarray(Image.open(io.BytesIO(raster.png())).convert("RGBA"))


def test_a_histogram_counts_as_numpy_does():
    values = np.random.default_rng(1).gumbel(size=500)
    plot = histogram("x", values, values > 1)
    edges = [*plot.left, plot.right[-1]]
    assert plot.counts.tolist() == np.histogram(values, edges)[0].tolist()
    assert plot.selected_counts.sum() == (values > 1).sum()


def test_a_discrete_input_gets_a_bar_and_a_target_for_each_value():
    values = np.repeat([1.0, 2.0, 5.0], [2, 3, 5])
    plot = histogram("x", values, values > 9, target=rn.Discrete([1, 2, 5], [0.1, 0.3, 0.6]))
    assert plot.counts.tolist() == [2, 3, 5]
    assert plot.target[1][::3] == pytest.approx([1, 3, 6])


@pytest.mark.parametrize("scale", [1e-9, 1, 1e11])
@pytest.mark.parametrize("values", [[3, 3], [0, 0], [-1, 7], [1e7 + 0.1, 1e7 + 0.3]])
def test_an_axis_holds_its_values_and_has_ticks(values, scale):
    axis = Axis.around("", scale * np.array(values))
    assert axis.low < scale * min(values) <= scale * max(values) < axis.high
    assert 2 <= len(axis.ticks()) <= 8


def test_a_cell_has_the_colour_of_its_sign_and_fades_below_the_threshold():
    values = np.zeros((70, 70))
    values[0, :5] = 1, -1, 0.5, 0.4, np.nan
    pixels = decoded(Matrix([str(n) for n in range(70)], 60, values, threshold=0.5).raster())
    assert tuple(pixels[0, 0]) == palette.rgba(palette.POSITIVE)
    assert tuple(pixels[0, 1]) == palette.rgba(palette.NEGATIVE)
    assert pixels[0, 2, 3] == pytest.approx(128, abs=1)
    assert pixels[0, 3, 3] < 0.4 * 255 / 2
    assert tuple(pixels[0, 4, :3]) == palette.rgba(palette.NEUTRAL)[:3]


@pytest.mark.parametrize("size", [5, 40, 100])
def test_cells_that_could_be_zero_look_different_at_every_size(size):
    names, values = [str(n) for n in range(size)], np.full((size, size), 0.2)
    doubtful = np.zeros((size, size), dtype=bool)
    doubtful[1, 3] = True
    plain, marked = (Matrix(names, 2, values, 0.5, mask).raster() for mask in (None, doubtful))
    changed = np.argwhere(plain.pixels != marked.pixels) * size // len(plain.pixels)
    assert np.unique(changed, axis=0).tolist() == [[1, 3]]


def test_labels_of_a_large_matrix_keep_apart_and_name_the_strongest():
    values = np.eye(1000)
    values[999, 123] = values[123, 999] = 0.9
    places = Matrix([str(n) for n in range(1000)], 990, values).labelled()
    assert {123, 999} <= set(places)
    assert np.diff(places).min() >= 1000 / 36


def test_one_stray_run_among_many_is_visible_in_the_density_image():
    points = np.vstack([np.random.default_rng(1).normal(size=(100_000, 2)), [[50, 50]]])
    pixels = decoded(anthill_of_points(("x", "y"), points, np.arange(len(points))).density(()))
    assert pixels[:20, -20:, 3].max() >= 100


def test_failed_runs_are_shown_between_inputs_only():
    runs = rn.sample({name: rn.Uniform(lower=0, upper=1) for name in "ab"}, 10, rng=1)
    with pytest.warns(rn.RobustnbWarning):
        runs = rn.evaluate(lambda a, b: b if a < 0.7 else np.nan, runs)
    assert anthill(runs, "a", "b").failed.sum() == 3
    assert len(anthill(runs, "a", "y").runs) == 7
