import numpy as np
import pytest
from scipy.optimize import minimize_scalar

import robustnb as rn

PUZZLES = [rn.teaching.FindDesignPoint, rn.teaching.GuessCorrelation, rn.teaching.MatchDensity]


def drawn(widget, series):
    rows = widget.result[widget.result["series"].str.startswith(series)]
    return rows["x"].to_numpy(), rows["y"].to_numpy()


@pytest.mark.parametrize("kind", PUZZLES)
def test_a_puzzle_starts_blank_varies_and_gives_hints_in_steps(kind):
    w = kind(student="s1")
    assert w.check().verdict == "blank"
    assert w.result.equals(kind(student="S1").result)
    assert not w.result.equals(kind(student="s2").result)
    told = [w.hint() for _ in range(5)]
    assert len(set(told)) >= 3 and told[-1] == told[-2]
    assert w._repr_mimebundle_()["image/png"]

    w.problem = 2
    assert told[0] not in w._coach.html
    namespace = {}
    exec(w.code, namespace)
    assert namespace["w"].result.equals(w.result)


def test_the_design_point_is_the_nearest_point_of_the_drawn_limit_state():
    w = rn.teaching.FindDesignPoint()
    for w.problem in range(1, 16):
        edge = np.polynomial.Polynomial.fit(*drawn(w, "limit state"), 2)
        u = np.linspace(-5, 5, 201)
        near = u[np.argmin(np.hypot(u, edge(u)))]
        best = minimize_scalar(lambda v, f=edge: np.hypot(v, f(v)), bounds=(near - 1, near + 1)).x
        point = np.array([best, edge(best)])
        for w.point, told in [
            (0.7 * point, "is safe"),
            (1.3 * point, "fails"),
            ((0, edge(0)), "one input"),
            ((best / 2, edge(best / 2)), "Slide"),
        ]:
            assert told in w.check().message
        w.point = point
        assert f"β = {np.hypot(*point):.2f}" in w.check().message
    with pytest.raises(rn.InputError, match="two numbers"):
        w.point = 1, np.nan


def test_the_correlation_is_that_of_the_drawn_runs():
    w = rn.teaching.GuessCorrelation()
    for w.problem in range(1, 7):
        r = np.corrcoef(*drawn(w, "80 runs"))[0, 1]
        w.guess = float(r - 0.3 * np.sign(r))
        assert w.check().verdict == "wrong"
        w.guess = round(float(r), 1)
        assert w.check()


def test_only_one_family_with_the_moments_of_the_bars_matches():
    w = rn.teaching.MatchDensity()
    for w.problem in range(1, 9):
        x, height = drawn(w, "measurements")
        w.mean = np.average(x, weights=height)
        std = np.sqrt(np.average((x - w.mean) ** 2, weights=height))
        w.std, passed = std, []
        for w.family in "normal", "gumbel", "gumbel_min", "uniform":
            passed += [w.family] if w.check() else []
        (w.family,) = passed
        w.std = 1.4 * std
        assert "too wide" in w.check().message


def test_an_experiment_follows_its_controls_and_shows_its_errors():
    def line(plot, slope, kind):
        getattr(plot, kind)([0, 1], [0, 1 / slope], "it")
        return f"{kind} {slope}"

    w = rn.teaching.Experiment(line, slope=np.array([2, 0, 1]), kind=["line", "points", "area"])
    w._controls["kind"].value = "points"
    assert (w.sentence, drawn(w, "it")[1].tolist()) == ("points 2", [0, 0.5])
    w.values = {"slope": 0}
    assert "ZeroDivisionError" in w.error
    w._controls["slope"].value = 1
    assert (w.error, w.values) == ("", {"slope": 1, "kind": "points"})
    with pytest.raises(rn.InputError, match="cannot be 7"):
        w.values = {"slope": 7}
    with pytest.raises(rn.InputError, match="List the values"):
        rn.teaching.Experiment(line, slope=3)
