import numpy as np
import pytest
from scipy import stats

import robustnb as rn


def test_the_threshold_decides_the_pairs_and_the_important_inputs(runs, table):
    w = rn.widgets.CorrelationMatrix(runs)
    strength = table.corr().loc[["y", "z"], ["a", "b", "c"]].abs()
    for threshold in (0, 0.3, 0.5, 0.7, 0.85, 1):
        w.threshold = threshold
        best = strength.max().sort_values(ascending=False)
        assert w.important_inputs == list(best.index[best >= threshold])
        ranked = np.sort(strength.values.ravel())[::-1]
        assert np.abs(w.pairs.r.values) == pytest.approx(ranked[ranked >= threshold])
        assert w.sentence.startswith(f"{(best >= threshold).sum()} of 3 inputs")


def test_the_coefficient_can_be_changed(runs, table):
    w = rn.widgets.CorrelationMatrix(runs)
    w.method = "spearman"
    assert w.result["r"].values == pytest.approx(stats.spearmanr(table).statistic)


def test_hiding_keeps_the_important_inputs_and_all_responses(runs):
    w = rn.widgets.CorrelationMatrix(runs, hide_unimportant=True)
    assert w._matrix.matrix.names == ["a", "b", "y", "z"]
    w.threshold = 1
    assert w._matrix.matrix.names == ["y", "z"]


def test_cluster_order_moves_names_and_values_together(runs, table):
    shown = rn.widgets.CorrelationMatrix(runs, order="cluster")._matrix.matrix
    assert set(shown.names[:3]) == {"a", "b", "c"}
    assert shown.values == pytest.approx(table[shown.names].corr().values)


@pytest.mark.parametrize("cell", [[4, 2], [2, 4]])
def test_a_cell_opens_its_anthill_plot_with_the_input_as_x(runs, table, gesture, cell):
    w = rn.widgets.CorrelationMatrix(runs)
    gesture(w._matrix._overlay, "pick", cell)
    assert w.pair == ("c", "z")
    assert w._anthill.plot.points == pytest.approx(table[["c", "z"]].values)


def test_the_brush_selects_the_runs_inside_it(runs, table):
    w = rn.widgets.CorrelationMatrix(runs, pair=("a", "b"))
    brush = w._anthill._brush
    brush.brushing = True
    brush.selected = [[10, 9], [20, 10]]
    brush.brushing = False
    assert w.selected == tuple(1 + table.index[(table.a >= 10) & table.b.between(9, 10)])


@pytest.mark.parametrize(
    ("state", "message"),
    [
        ({"threshold": 1.5}, "from 0 to 1"),
        ({"method": "spearmen"}, "Did you mean 'spearman'"),
        ({"pair": ("a", "Y")}, "Did you mean 'y'"),
        ({"pair": "ab"}, "two names"),
    ],
)
def test_a_bad_state_is_refused(runs, state, message):
    with pytest.raises(rn.InputError, match=message):
        rn.widgets.CorrelationMatrix(runs, **state)
