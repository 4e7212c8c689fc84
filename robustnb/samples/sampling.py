"""Draw a sample set from the distributions of the inputs."""

import json
from collections.abc import Mapping
from numbers import Integral
from typing import Any

import numpy as np
import xarray as xr

from robustnb._text import counted, number
from robustnb.errors import InputError, warn
from robustnb.probability.arguments import Floats
from robustnb.probability.inputs import Inputs, as_inputs
from robustnb.probability.serialization import distribution_to_json
from robustnb.samples.advice import RunAdvice, require_method, whole_number
from robustnb.samples.latin_hypercube import latin_hypercube
from robustnb.samples.memory import require_memory
from robustnb.samples.sample_set import build_sample_set, quantity_variable
from robustnb.samples.sequences import SEQUENCES, sequence_points
from robustnb.samples.stored_fields import field_attrs, keep_fields
from robustnb.samples.targets import CORRELATION, DESIGN, correlation_text

# A wanted correlation that a Latin hypercube misses by more than this gets a warning.
_NOTICEABLE_MISS = 0.05
# Seeds stay below this, since JSON readers hold numbers as doubles.
_SEED_LIMIT = 2**53


def sample(
    inputs: Mapping[str, Any],
    n: int | RunAdvice,
    method: str = "lhs",
    *,
    rng: int | np.random.Generator | None = None,
) -> xr.Dataset:
    """Draw ``n`` pending runs from ``Inputs``, or from a dict of distributions.

    - ``"lhs"``: a Latin hypercube. Each input has one value in each of n strata of equal
      probability, with its exact mean and variance. The Pearson correlation between the inputs
      is the wanted one, or zero.
    - ``"monte_carlo"``: independent random runs.
    - ``"sobol"``, ``"halton"``: scrambled sequences that fill the space evenly. A Sobol
      sequence is balanced when n is a power of two.

    ``rng`` is a seed or a NumPy Generator. The same seed gives the same runs.

    >>> import robustnb as rn
    >>> runs = sample({"E": rn.Normal(mean=200, std=10), "F": rn.Uniform(1, 2)}, 30, rng=1)
    >>> round(float(runs["E"].mean()), 2), abs(float(xr.corr(runs["E"], runs["F"]))) < 0.001
    (200.0, True)
    """
    inputs, n = as_inputs(inputs), whole_number("runs", n)
    require_method(method)
    require_memory(n, len(inputs), method)
    if rng is None:
        rng = int(np.random.default_rng().integers(_SEED_LIMIT))
    generator = random_generator(rng)
    seed = int(rng) if isinstance(rng, Integral) else None
    design = {"method": method, "seed": seed, "last_run": n}

    columns: list[Floats]
    if method == "monte_carlo" or not inputs.random_names:
        columns = list(inputs._draw(generator, n).values())
    elif method in SEQUENCES:
        design["scrambling"] = scrambling = int(generator.integers(_SEED_LIMIT))
        columns = list(sequence_points(inputs, method, scrambling, n))
    else:
        columns = list(latin_hypercube(inputs, n, generator))

    runs = build_sample_set(input_variables(inputs, columns, n))
    record_design(runs, inputs, design, design_doubts(inputs, method, columns))
    return runs


def random_generator(rng: Any) -> np.random.Generator:
    """The Generator for an ``rng=`` argument."""
    try:
        return np.random.default_rng(rng)
    except (TypeError, ValueError):
        raise InputError(
            f"rng must be a seed (a whole number from 0 up) or a NumPy Generator, not {rng!r:.60}."
        ) from None


def input_attrs(inputs: Inputs) -> dict[str, dict[str, str]]:
    """The units, the label and any field of each input, as the attributes of its variable."""
    fields = field_attrs(inputs.fields)
    return {
        name: {"units": d.units, "long_name": d.label or name, **fields.get(name, {})}
        for name, d in inputs.items()
    }


def input_variables(inputs: Inputs, columns: list[Floats], count: int) -> dict[str, xr.Variable]:
    """The variables of all inputs, from the values of the random ones."""
    values = dict(zip(inputs.random_names, columns, strict=True))
    for name, column in values.items():
        if not np.isfinite(column).all():
            raise InputError(
                f"Input '{name}' gives values too large for a number. Check the parameters of "
                f"{inputs[name]!r}, or truncate it."
            )
    variables = {
        name: quantity_variable(
            name,
            values[name] if name in values else np.full(count, distribution.mean),
            "input",
            units=distribution.units,
            label=distribution.label,
            distribution=distribution_to_json(distribution),
        )
        for name, distribution in inputs.items()
    }
    keep_fields(variables, inputs.fields)
    return variables


def record_design(
    runs: xr.Dataset, inputs: Inputs, design: dict[str, Any], doubts: list[str]
) -> None:
    """Write how a new sample set was made into its attributes, and warn of the doubts."""
    runs.attrs[DESIGN] = json.dumps(design | {"warnings": doubts})
    runs.attrs[CORRELATION] = correlation_text(inputs)
    if doubts:
        runs.attrs["warnings"] = [*runs.attrs.get("warnings", []), *doubts]
    warn(*doubts)


def design_doubts(inputs: Inputs, method: str, columns: list[Floats]) -> list[str]:
    """Where the design falls short of what its method promises."""
    n = len(columns[0]) if columns else 0
    if method == "sobol" and n & (n - 1):
        lower = 1 << (n.bit_length() - 1)
        return [
            f"A Sobol sequence fills the space evenly only at a power of two, and {n:,} runs is "
            f"none. Make {lower:,} or {2 * lower:,} runs in all, or use method='lhs'."
        ]
    if method != "lhs" or len(columns) < 2:
        return []
    if n <= len(columns):
        return [
            f"With {counted(n, 'run')}, {len(columns):,} inputs cannot be kept from correlating by "
            "accident, so their effects cannot be told apart. "
            f"Make more than {len(columns):,} runs, and better {2 * len(columns):,} or more."
        ]
    if inputs._linked.size:
        reached = pearson(np.array([columns[place] for place in inputs._linked]))
        misses = np.abs(reached - inputs._wanted) * (np.triu(inputs._wanted, 1) != 0)
        row, column = divmod(int(misses.argmax()), len(misses))
        if misses[row, column] > _NOTICEABLE_MISS:
            names = inputs._linked_names
            return [
                f"With {n:,} runs the correlation of '{names[row]}' and '{names[column]}' is "
                f"{number(reached[row, column], 2)} instead of "
                f"{number(inputs._wanted[row, column], 2)}. Make more runs."
            ]
    return []


def pearson(values: Floats) -> Floats:
    """The correlation between the rows, with 0 for a row that does not vary."""
    centred = values - values.mean(axis=1, keepdims=True)
    length = np.hypot.reduce(centred, axis=1, keepdims=True, initial=0)
    varies = np.ptp(values, axis=1, keepdims=True) > 0
    unit = np.divide(centred, length, out=np.zeros_like(centred), where=varies)
    return unit @ unit.T
