import numpy as np
import pytest
import xarray as xr


@pytest.fixture
def table():
    """Build a sample set from rows of inputs (x0, x1, ...) and named responses."""

    def build(x, **responses):
        inputs = {f"x{j}": ("sample", np.array(row), {"role": "input"}) for j, row in enumerate(x)}
        return xr.Dataset(inputs | {name: ("sample", y) for name, y in responses.items()})

    return build


@pytest.fixture
def z():
    """Five independent standard normal inputs in 100 runs."""
    return np.random.default_rng(7).standard_normal((5, 100))
