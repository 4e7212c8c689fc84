"""Draw a sample set from the distributions of the inputs."""

import json
from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr
from scipy import special

from robustnb.probability.inputs import as_inputs
from robustnb.probability.serialization import distribution_to_json
from robustnb.samples.advice import require_method, whole_number
from robustnb.samples.sample_set import build_sample_set, quantity_variable
from robustnb.samples.targets import CORRELATION, correlation_text


def sample(
    inputs: Mapping[str, Any], n: int, method: str = "lhs", *, rng: Any = None
) -> xr.Dataset:
    """Draw ``n`` pending runs."""
    inputs, n = as_inputs(inputs), whole_number("runs", n)
    require_method(method)
    generator = np.random.default_rng(rng)
    if method == "lhs":
        u = np.tile(special.ndtri((np.arange(n) + 0.5) / n), (len(inputs.random_names), 1))
        x = inputs.from_standard(generator.permuted(u, axis=1).T).T
        values = dict(zip(inputs.random_names, x, strict=True))
    else:
        values = inputs._draw(generator, n)
    variables = {
        name: quantity_variable(
            name,
            values[name] if name in values else np.full(n, d.mean),
            "input",
            units=d.units,
            label=d.label,
            distribution=distribution_to_json(d),
        )
        for name, d in inputs.items()
    }
    attrs = {"design": json.dumps({"method": method}), CORRELATION: correlation_text(inputs)}
    return build_sample_set(variables, attrs=attrs)
