import numpy as np
import pytest
from scipy.linalg import hadamard

import robustnb as rn


def test_each_input_gets_the_verdict_that_its_intervals_allow(runs_of):
    a, b, c, d, e, noise = hadamard(64)[[1, 2, 4, 8, 16, 32]].astype(float)
    inputs = {"a": a, "<b>": b, "c": c, "d": d}
    first = runs_of(inputs, {"p": a, "q": b, "r": c + 1.6 * noise})
    second = runs_of(inputs | {"e": e}, {"p": -a, "q": e, "r": c + 1.9 * noise})
    found = rn.compare_studies({"concept": first, "final": second})
    verdicts = ["stable", "changed", "borderline", "unimportant", "incomplete"]
    assert found.table["verdict"].values.tolist() == verdicts
    assert (found.stable, found.changed) == (("a",), ("<b>",))
    assert found.important == {"concept": ("a", "<b>", "c"), "final": ("a", "e")}
    expected = 1 / np.hypot(1, [1.6, 1.9])
    np.testing.assert_allclose(found.table["strength"].sel(input="c"), expected)
    assert "&lt;b&gt;</td>" in found._repr_html_()


def test_repeats_of_one_study_rarely_show_a_change(runs_of):
    rng = np.random.default_rng(1)

    def repeat():
        x = rng.normal(size=(4, 30))
        return runs_of(dict(zip("abcd", x, strict=True)), {"y": x.sum(axis=0)})

    assert (
        sum(bool(rn.compare_studies({"1": repeat(), "2": repeat()}).changed) for _ in range(60))
        <= 3
    )


def test_a_refusal_names_the_study(runs_of):
    good = runs_of({"x": np.arange(9)}, {"y": np.arange(9)})
    with pytest.raises(rn.InputError, match="Study 'short'"):
        rn.compare_studies({"good": good, "short": good.isel(sample=[0, 1])})
    with pytest.raises(rn.InputError, match="two or more studies"):
        rn.compare_studies(good)
