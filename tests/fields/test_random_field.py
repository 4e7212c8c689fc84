import pickle

import numpy as np
import pytest
from scipy import optimize, special, stats
from scipy.spatial.distance import cdist

import robustnb as rn

LINE = np.linspace(0, 1, 41)
CLOUD = np.random.default_rng(0).random((60, 2))


def line_eigenvalues(size, length, count):
    """Ghanem and Spanos: λ = 2 L / (1 + L² ω²), with ω size + 2 atan(L ω) = k π."""
    roots = [
        optimize.brentq(lambda w, k: w * size + 2 * np.arctan(length * w) - k * np.pi, 0, 1e4, k)
        for k in range(1, count + 1)
    ]
    return 2 * length / (1 + (length * np.array(roots)) ** 2)


def covariance(field):
    """Of a normal field, from its response to each coefficient."""
    loadings = field.values(np.eye(field.modes)) - field.values(np.zeros(field.modes))
    return loadings.T @ loadings


def grid(*counts):
    axes = np.meshgrid(*(np.linspace(0, 1, count) for count in counts))
    return np.stack(axes, axis=-1).reshape(-1, len(counts))


@pytest.mark.parametrize("x", [np.linspace(0, 3, 1000), 3 * np.linspace(0, 1, 8001) ** 2])
def test_the_exponential_kernel_on_a_line_has_its_closed_form_eigenvalues(x):
    field = rn.RandomField(x, length=0.7, modes=30)
    assert field.eigenvalue.values == pytest.approx(line_eigenvalues(3, 0.7, 30), rel=1e-3)
    assert field.lost == pytest.approx(1 - line_eigenvalues(3, 0.7, 30).sum() / 3, rel=0.01)


@pytest.mark.parametrize(
    ("counts", "length", "precise", "error"),
    [
        ((90, 70), 0.2, False, 1e-3),
        ((19, 18, 17), 0.3, False, 0.01),
        ((19, 18, 17), 0.3, True, 1e-4),
    ],
)
def test_clusters_give_the_eigenvalues_of_the_dense_problem(counts, length, precise, error):
    # On a grid the Gaussian kernel is a product, and so are its eigenvalues.
    exact = np.ones(1)
    for count in counts:
        x = grid(count)
        exact = np.outer(exact, np.linalg.eigvalsh(np.exp(-((cdist(x, x) / length) ** 2))) / count)
    field = rn.RandomField(
        grid(*counts), kernel="gaussian", length=length, modes=30, precise=precise
    )
    assert field.eigenvalue.values == pytest.approx(np.sort(exact.ravel())[::-1][:30], rel=error)


def test_shapes_are_orthonormal_and_solve_the_integral_equation():
    points = np.random.default_rng(1).random((1500, 2))
    field = rn.RandomField(points, length=0.3, modes=20)
    shapes, weights = field.shapes.values, field.weights
    assert (shapes * weights) @ shapes.T == pytest.approx(np.eye(20), abs=1e-10)
    images = (shapes * weights) @ np.exp(-cdist(points, points) / 0.3)
    assert images / field.eigenvalue.values[:, None] == pytest.approx(shapes, abs=0.01)


@pytest.mark.parametrize("nu", [0.5, 0.8, 1.5, 2.5, 4])
def test_all_modes_give_the_matern_kernel(nu):
    field = rn.RandomField(CLOUD, kernel="matern", smoothness=nu, length=0.2, modes=60)
    s = np.sqrt(2 * nu) * cdist(CLOUD, CLOUD) / 0.2 + 1e-12
    expected = 2 ** (1 - nu) / special.gamma(nu) * s**nu * special.kv(nu, s)
    assert covariance(field) == pytest.approx(expected, abs=1e-7)


@pytest.mark.parametrize("rotation", [30, [[3**0.5, 1], [-1, 3**0.5]]])
def test_lengths_hold_along_the_rotated_directions(rotation):
    c, s = np.cos(np.pi / 6), np.sin(np.pi / 6)
    points = [[0, 0], [2 * c, 2 * s], [-0.5 * s, 0.5 * c]]
    with pytest.warns(rn.RobustnbWarning, match="cannot show"):
        field = rn.RandomField(points, length=(1, 0.25), rotation=rotation, modes=3)
    assert covariance(field)[0] == pytest.approx([1, np.exp(-2), np.exp(-2)])


def test_a_lognormal_field_has_the_wanted_correlation():
    field = rn.RandomField(LINE, marginal=rn.LogNormal(mean=2, cv=1), length=0.3, modes=41)
    logs = np.log(field.values(np.eye(41)) / field.values(np.zeros(41)))
    pearson = np.expm1(logs.T @ logs) / 1**2
    assert pearson == pytest.approx(np.exp(-np.abs(LINE - LINE[:, None]) / 0.3), abs=1e-5)


def test_a_uniform_field_has_the_wanted_correlation():
    field = rn.RandomField(LINE, marginal=stats.uniform(), length=0.3, modes=41)
    scores = special.ndtri(field.values(np.eye(41)))
    pearson = 6 / np.pi * np.arcsin(scores.T @ scores / 2)
    assert pearson[0] == pytest.approx(np.exp(-LINE / 0.3), abs=1e-5)


def test_a_field_of_two_values_has_about_the_wanted_correlation():
    field = rn.RandomField(LINE, marginal=rn.Discrete([1, 2]), length=1, explained=1)
    values = field.realisations(20_000, rng=1).values
    assert np.corrcoef(values[:, [0, 10, 40]].T)[0] == pytest.approx(
        np.exp([0, -0.25, -1]), abs=0.04
    )


def test_mean_and_std_vary_in_space():
    field = rn.RandomField(LINE, length=0.5, modes=41, mean=lambda x: 5 + x, std=1 + LINE)
    assert field.values(np.zeros(41)) == pytest.approx(5 + LINE)
    assert np.diag(covariance(field)) == pytest.approx((1 + LINE) ** 2)


def test_the_lost_variance_is_shown_and_can_be_restored():
    field = rn.RandomField(LINE, length=0.3, modes=4)
    assert 1 - np.diag(covariance(field)) == pytest.approx(field.lost_at_points.values)
    assert field.weights @ field.lost_at_points.values == pytest.approx(field.lost)
    restored = field.replace(restore_variance=True)
    assert np.diag(covariance(restored)) == pytest.approx(1)
    assert restored.shapes.values == pytest.approx(field.shapes.values)
    assert "restored" in repr(restored) and "lost variance" in field._repr_html_()


@pytest.mark.parametrize("share", [0.6, 0.99])
def test_truncation_by_share_keeps_the_fewest_modes(share):
    needed = np.searchsorted(np.cumsum(line_eigenvalues(1, 0.4, 99)), share) + 1
    assert rn.RandomField(np.linspace(0, 1, 900), length=0.4, explained=share).modes == needed


def test_conditioning_gives_the_kriging_mean_and_covariance():
    places, values, noise = np.array([0.13, 0.5, 0.9]), np.array([11, 8.5, 10.2]), [0, 0, 0.5]
    field = rn.RandomField(LINE, marginal=rn.Normal(mean=10, std=2), length=0.4, modes=40)
    field = field.conditioned(places[:2], values[:2]).conditioned([0.9], [10.2], noise=0.5)

    def k(a, b):
        return 4 * np.exp(-np.abs(a[:, None] - b) / 0.4)

    gain = k(LINE, places) @ np.linalg.inv(k(places, places) + np.diag(noise) ** 2)
    assert field.values(np.zeros(40)) == pytest.approx(10 + gain @ (values - 10))
    assert covariance(field) == pytest.approx(k(LINE, LINE) - gain @ k(places, LINE), abs=1e-6)


@pytest.mark.parametrize("restore", [False, True])
def test_truncated_realisations_pass_through_the_measurements(restore):
    points = grid(75, 75)
    field = rn.RandomField(
        points, marginal=rn.Weibull(mean=3, cv=0.2), length=1, modes=12, restore_variance=restore
    ).conditioned(points[[7, 3000]], [2.1, 3.6])
    values = field.realisations(4, rng=1).values
    assert values[:, [7, 3000]] == pytest.approx(np.tile([2.1, 3.6], (4, 1)))
    assert values[:, 5000].std() > 0.05


@pytest.mark.parametrize("count", [12, 36])
def test_units_and_the_order_of_points_change_nothing_even_with_equal_eigenvalues(count):
    points, u = grid(count, count), np.random.default_rng(1).standard_normal(12)
    order = np.random.default_rng(2).permutation(len(points))
    expected = rn.RandomField(points, length=0.5, modes=12).values(u)
    for factor in (1e-9, 1e11):
        marginal = rn.Normal(mean=0, std=factor)
        moved = (points[order] + 7) * factor
        field = rn.RandomField(moved, marginal=marginal, length=0.5 * factor, modes=12)
        assert field.values(u) / factor == pytest.approx(expected[order], abs=1e-6)


def test_a_field_is_a_value_that_later_edits_of_its_arguments_do_not_reach():
    x, std = LINE.copy(), np.ones(41)
    field = rn.RandomField(x, length=0.5, modes=5, mean=lambda x: x, std=std)
    x[:], std[:] = 0, 9
    assert field.replace(length=1).replace(length=0.5) == field == pickle.loads(pickle.dumps(field))
    assert field.replace(length=0.5001) != field
    assert field.replace(explained=0.6).modes == 2


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"modes": 42}, "41 points has at most 41 modes"),
        ({"modes": 0.9}, "use explained="),
        ({"explained": 0.9}, "not both"),
        ({"modes": None, "explained": 95}, "Write 95 %"),
        ({"length": None}, "length= is missing"),
        ({"length": 1e-4}, "250 correlation lengths apart"),
        ({"length": -1}, "must be positive"),
        ({"length": [1, 2]}, "one for each direction"),
        ({"kernel": "gauss"}, "Did you mean 'gaussian'"),
        ({"smoothness": 2}, "belongs to kernel='matern'"),
        ({"rotation": 30}, "line take none"),
        ({"marginal": 3.0}, "must be a distribution"),
        ({"marginal": stats.cauchy()}, "positive and finite"),
        ({"std": LINE}, "std must be positive"),
        ({"mean": [1, 2]}, "each of the 41 points"),
        ({"mean": lambda x, y: x}, "array for each coordinate"),
    ],
)
def test_bad_arguments_are_refused(changes, message):
    with pytest.raises(rn.InputError, match=message):
        rn.RandomField(LINE, **{"length": 0.5, "modes": 5} | changes)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"length": 0.005, "modes": 41}, "5 correlation lengths apart"),
        (
            {"kernel": "gaussian", "length": 0.2, "modes": 9, "marginal": rn.LogNormal(1, 2)},
            "only near it",
        ),
        ({"length": 0.05}, "scatter too little"),
        ({"kernel": "gaussian", "modes": 30}, "instead of 30"),
        ({"marginal": rn.LogNormal(mean=10, cv=0.1), "mean": 1}, "negative values"),
    ],
)
def test_doubts_are_warned_of_and_kept(changes, message):
    with pytest.warns(rn.RobustnbWarning, match=message) as caught:
        field = rn.RandomField(LINE, **{"length": 0.5, "modes": 5} | changes)
    assert field.warnings == (str(caught[0].message),)


def test_bad_measurements_are_refused_or_doubted():
    field = rn.RandomField(LINE, marginal=rn.LogNormal(mean=1, cv=0.1), length=0.5, modes=5)
    for points, values, message in [
        ([0.5], [-1], "cannot give"),
        ([0.5, 0.6], [1], "for each measured value"),
        ([0.5], [np.nan], "missing"),
        (LINE, np.ones(41), "nothing is left"),
    ]:
        with pytest.raises(rn.InputError, match=message):
            field.conditioned(points, values)
    with pytest.warns(rn.RobustnbWarning, match="cannot pass through"):
        field.conditioned([0.5, 0.5], [0.9, 1.1])
    with pytest.warns(rn.RobustnbWarning, match="all but impossible"):
        field.conditioned([0.5], [1000])
    with pytest.warns(rn.RobustnbWarning, match="far outside the mesh"):
        field.conditioned([500], [1.1])
