"""Fixtures for what a machine may lack. With ROBUSTNB_SKIP_NOTHING set, a lack is a failure."""

import os
from pathlib import Path

import pytest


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
