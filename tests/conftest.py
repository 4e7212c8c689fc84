"""Fixtures for what a machine may lack. With ROBUSTNB_SKIP_NOTHING set, a lack is a failure."""

import os
import shutil
from pathlib import Path

import pytest

# The tests run in several processes, which would fight over cores with threads of their own.
for _name in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"):
    os.environ.setdefault(_name, "1")


@pytest.fixture(scope="session")
def missing():
    def skip_or_fail(reason):
        if os.environ.get("ROBUSTNB_SKIP_NOTHING"):
            pytest.fail(reason)
        pytest.skip(reason)

    return skip_or_fail


@pytest.fixture(scope="session")
def shared_files(missing):
    folder = Path(__file__).resolve().parents[2] / "shared" / "files"
    if not folder.is_dir():
        missing("The real users' tables are not in ../shared/files.")
    return folder


@pytest.fixture(scope="session")
def calculix(missing):
    if shutil.which("ccx") is None:
        missing("CalculiX is not installed: ccx is not on the PATH (Debian: calculix-ccx).")


@pytest.fixture(scope="session")
def has_chromium(missing):
    import live

    if live.CHROMIUM is None:
        missing("Chromium is not on the PATH.")


@pytest.fixture(scope="module")
def browser(has_chromium):
    """Playwright keeps an event loop running while open, which other modules must not meet."""
    import live

    with live.chromium() as chromium:
        yield chromium
