import pytest

import robustnb as rn


def test_nine_inputs_and_six_responses_need_thirty_runs():
    advice = rn.recommended_runs(9, 6)
    assert (advice.statistics, advice.correlation, advice.worst_case) == (12, 30, 105)
    assert advice.recommended == int(advice) == 30
    assert "Make 30 runs" in advice.explanation and "105" in repr(advice)


def test_constants_do_not_count_and_ten_runs_are_the_least():
    inputs = {"a": rn.Normal(0, 1), "g": 9.81}
    advice = rn.recommended_runs(inputs, ["y", "z"])
    assert (advice.inputs, advice.responses, advice.recommended) == (1, 2, 10)
    assert rn.sample(inputs, advice, rng=1).sizes["sample"] == 10


def test_other_methods_need_more_runs():
    advice = rn.recommended_runs(9, 6, method="monte_carlo")
    assert (advice.statistics, advice.recommended) == (36, 105)
    assert rn.recommended_runs(9, 6, method="sobol").recommended == 128


@pytest.mark.parametrize("counts", [(0, 1), (3, -1), (2.5, 1), ("9", 6)])
def test_counts_must_be_whole_numbers(counts):
    with pytest.raises(rn.InputError, match="whole number"):
        rn.recommended_runs(*counts)
