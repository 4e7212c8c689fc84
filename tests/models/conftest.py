import numpy as np
import pytest

from robustnb.samples.sample_set import build_sample_set, quantity_variable


@pytest.fixture
def design():
    """Builds a sample set from columns; by default x runs from 0 to 9."""

    def build(**columns):
        columns = columns or {"x": np.arange(10.0)}
        return build_sample_set(
            {name: quantity_variable(name, values, "input") for name, values in columns.items()}
        )

    return build
