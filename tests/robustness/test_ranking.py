import numpy as np
import pytest

import robustnb as rn
from robustnb.robustness.ranking import cluster_order, inputs_above, ranked_pairs

pytestmark = pytest.mark.filterwarnings("ignore:'fixed' is the same")


@pytest.fixture
def runs(runs_of):
    a, b, c, d = np.random.default_rng(1).normal(size=(4, 2000))
    inputs = {"a": a, "c": c, "fixed": np.ones(2000), "b": b, "d": d}
    return runs_of(inputs, {"p": 3 * a + 2 * b, "q": -c, "r": 3 * a + 2 * b + d})


def test_pairs_come_strongest_first_with_the_input_as_x(runs):
    result = rn.correlation(runs)
    pairs = ranked_pairs(result, 0.5)
    assert list(pairs.x + pairs.y) == ["cq", "ap", "ar", "bp", "br"]
    assert pairs.r[0] == pytest.approx(-1)
    assert (pairs.low <= pairs.r + 1e-12).all() and pairs.significant.all()
    assert ranked_pairs(result, 0.5, most=2).equals(pairs.head(2))
    assert inputs_above(result, 0.5) == ["c", "a", "b"]
    assert inputs_above(result, 0) == ["c", "a", "b", "d"]


@pytest.mark.parametrize("method", ["pearson", "quadratic"])
def test_all_pairs_lists_each_pair_of_varying_columns_once(runs, method):
    pairs = ranked_pairs(rn.correlation(runs, method), 0, kinds="all")
    assert len(pairs) == len(set(map(frozenset, zip(pairs.x, pairs.y, strict=True)))) == 7 * 6 / 2


def test_of_two_responses_the_argument_of_the_parabola_is_x(runs_of):
    u = np.linspace(-1, 1, 21)
    result = rn.correlation(runs_of({}, {"square": u**2, "u": u}), "quadratic")
    assert ranked_pairs(result, 0.9, kinds="all")[["x", "y"]].values.tolist() == [["u", "square"]]


def test_cluster_order_joins_alike_variables_within_their_role(runs):
    result = rn.correlation(runs)
    order = result["row"].values[cluster_order(result)].tolist()
    assert sorted(order[5:]) == ["p", "q", "r"]
    assert abs(order.index("a") - order.index("b")) == abs(order.index("p") - order.index("r")) == 1


@pytest.mark.parametrize("names", [["a", "b"], ["p", "q"]])
def test_one_role_alone_gives_empty_lists(runs, names):
    result = rn.correlation(runs, variables=names)
    assert ranked_pairs(result, 0).empty and inputs_above(result, 0) == []
    assert cluster_order(result).tolist() == [0, 1]
