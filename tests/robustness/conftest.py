import numpy as np
import pytest

from robustnb.samples.sample_set import build_sample_set, quantity_variable


@pytest.fixture(scope="session")
def runs_of():
    """Build a sample set from columns: runs_of({"x": ...}, {"y": ...}). 2-D values are curves."""

    def build(inputs, responses=None):
        variables = {
            name: quantity_variable(name, values, role, dims=("t",) * (np.ndim(values) - 1))
            for role, columns in (("input", inputs), ("response", responses or {}))
            for name, values in columns.items()
        }
        return build_sample_set(variables, status="ok" if responses else "pending")

    return build


@pytest.fixture(scope="session")
def runs_of_matrix(runs_of):
    """Build a sample set of inputs v0, v1, ... from the columns of a matrix."""
    return lambda matrix: runs_of({f"v{k}": column for k, column in enumerate(matrix.T)})
