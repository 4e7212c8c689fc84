import threading
import time

import pandas as pd
import pytest
from live import served_cell, visit
from playwright.sync_api import expect

import robustnb as rn


@pytest.fixture
def samples():
    return rn.sample({"x": rn.Uniform(0, 1, units="m")}, 10, rng=1)


def test_it_shows_a_study_in_progress_and_can_cancel_and_resume(samples, gesture):
    made, go_on = [], threading.Event()

    def model(x):
        made.append(x)
        if len(made) == 4:
            time.sleep(0.4)  # longer than the time between two pictures
        if len(made) == 5:
            go_on.wait(60)
        return 2 * x

    w = rn.widgets.RunMonitor(model, samples)
    while len(made) < 5:
        time.sleep(0.01)
    assert w.state == "running"
    assert 1 <= w.counts["ok"] <= 4
    assert "left" in w.sentence
    assert "<svg" in w._cards.html
    gesture(w._buttons, "click", "cancel")
    go_on.set()
    assert int(w.wait()["y"].count()) == 5
    assert w.sentence == "5 of 10 runs done. Not running."
    gesture(w._buttons, "click", "resume")
    assert w.wait()["y"].values.tolist() == (2 * samples["x"]).values.tolist()
    assert (w.state, len(made), w.warnings) == ("finished", 10, ())
    assert w.result is w.wait()


def test_failed_runs_show_their_logs_and_can_be_retried(samples, gesture, tmp_path):
    def model(x):
        if x > 0.8 and not (tmp_path / "mended").exists():
            raise RuntimeError("No convergence\n<b>residual</b> 3e4")
        return x

    w = rn.widgets.RunMonitor(model, samples, journal=tmp_path / "journal")
    w.wait()
    assert w.sentence == "10 of 10 runs done, of which 2 failed."
    gesture(w._failures, "click", f"log:{int(samples['x'].idxmax())}")
    assert "&lt;b&gt;residual" in w._failures.html
    w.save(tmp_path / "runs.csv")
    w.save(tmp_path / "runs.png")
    assert pd.read_csv(tmp_path / "runs.csv")["y"].count() == 8
    (tmp_path / "mended").touch()
    gesture(w._buttons, "click", "retry")
    assert int(w.wait()["y"].count()) == 10
    assert w._failures.html == ""


def test_a_broken_model_is_one_message(samples):
    w = rn.widgets.RunMonitor(lambda z: z, samples, start=False)
    assert (w.error, w.counts["pending"]) == ("", 10)
    w.resume()
    with pytest.raises(rn.InputError, match="needs 'z'"):
        w.wait()
    assert "needs 'z'" in w.error
    assert w.state == "stopped"


STUDY = """
import os, time, robustnb as rn
def model(x):
    while x > 0.5 and not os.path.exists({gate!r}):
        time.sleep(0.05)
    return {{"stress": 1 / (x - 0.2)}}
import numpy as np, pandas as pd
table = pd.DataFrame({{"x": np.arange(20) / 20}})
rn.widgets.RunMonitor(model, rn.from_dataframe(table, inputs=["x"]), workers=2)
"""


@pytest.mark.xdist_group("browser")
def test_cancel_and_resume_in_chromium(browser, tmp_path):
    with served_cell(STUDY.format(gate=str(tmp_path / "gate"))) as url:
        page = visit(browser, url, width=930)
        sentence = page.locator(".rn-sentence")
        expect(sentence).to_contain_text("11 of 20 runs done, of which 1 failed", timeout=90_000)
        expect(page.locator(".rn-card .rn-fill-runs")).to_have_count(1)
        page.get_by_role("button", name="Run 5").click()
        expect(page.locator(".rn-failures pre")).to_contain_text("ZeroDivisionError")
        page.get_by_role("button", name="Cancel").click()
        expect(sentence).to_contain_text("Not running")
        (tmp_path / "gate").touch()
        page.get_by_role("button", name="Resume").click()
        expect(sentence).to_have_text("20 of 20 runs done, of which 1 failed.")
        assert page.faults == []
        page.close(run_before_unload=True)
