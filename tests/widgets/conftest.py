import numpy as np
import pandas as pd
import pytest

import robustnb as rn
from robustnb.widgets.parts.notice import Notice


@pytest.fixture(autouse=True)
def raise_faults_of_callbacks(monkeypatch):
    monkeypatch.setattr(Notice, "raise_unexpected", True)


@pytest.fixture(scope="session")
def address(has_chromium):
    """One served dashboard for all tests, since each page has a kernel of its own."""
    from live import dashboard

    with dashboard() as url:
        yield url


@pytest.fixture
def gesture():
    """Send what a part's script sends, as the browser would."""

    def send(part, event, value):
        part._handle_custom_msg({"event": event, "value": value}, [])

    return send


@pytest.fixture
def table():
    a, b, c, noise = np.random.default_rng(7).normal(10, 1, (4, 80))
    return pd.DataFrame({"a": a, "b": b, "c": c, "y": 3 * a - 2 * b, "z": b + noise / 2})


@pytest.fixture
def runs(table):
    return rn.from_dataframe(table, responses=["y", "z"])
