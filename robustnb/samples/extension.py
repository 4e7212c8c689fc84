"""Add runs to a study without losing those already paid for."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from robustnb._text import number, quoted
from robustnb.errors import InputError, unknown_name
from robustnb.probability.arguments import Floats
from robustnb.probability.distribution import Distribution
from robustnb.probability.inputs import Inputs, as_inputs
from robustnb.samples.advice import whole_number
from robustnb.samples.latin_hypercube import latin_hypercube
from robustnb.samples.memory import require_memory
from robustnb.samples.sample_set import (
    MESSAGE,
    PENDING,
    SAMPLE,
    STATUS,
    quantities,
    run_messages,
    run_numbers,
    run_status,
    status_coordinates,
    storage_key,
)
from robustnb.samples.sampling import (
    design_doubts,
    input_variables,
    pearson,
    random_generator,
    record_design,
)
from robustnb.samples.sequences import SEQUENCES, sequence_points
from robustnb.samples.targets import (
    DISTRIBUTION,
    inputs_of,
    stored_design,
    target_distributions,
)

# Values count as the same if they agree to single precision, in which some files keep them.
_SAME_VALUE = 1e-6
# No design has a value further out in standard normal space: the probability is 1e-15.
_IMPOSSIBLE_SCORE = 8.0
# The chance of doubting earlier runs that do follow the inputs.
_FALSE_ALARM = 1e-6
# A correlation this many standard errors from the wanted one is no accident.
_CORRELATION_ERRORS = 6.0


def extend(
    runs: xr.Dataset,
    n: int,
    *,
    inputs: Mapping[str, Any] | None = None,
    rng: int | np.random.Generator | None = None,
) -> xr.Dataset:
    """Append ``n`` pending runs to a study, and keep every earlier run as it is.

    A Sobol or Halton study continues its sequence, and so equals a study begun at the larger
    size. A Monte Carlo study gets further independent runs. A Latin hypercube, or any other
    table, gets runs in the strata that are still empty, arranged so that the whole has the wanted
    correlation; doubling a Latin hypercube gives a Latin hypercube again.

    The distributions are those stored in ``runs``. A table without them needs ``inputs``.

    >>> import robustnb as rn
    >>> runs = rn.sample({"x": rn.Uniform(0, 1)}, 4, rng=1)
    >>> sorted(int(8 * x) for x in extend(runs, 4, rng=1)["x"].values)
    [0, 1, 2, 3, 4, 5, 6, 7]
    """
    n = whole_number("runs to add", n)
    stated = inputs is not None
    inputs = _stored_inputs(runs) if inputs is None else _matching_inputs(runs, as_inputs(inputs))
    design, numbers = stored_design(runs), run_numbers(runs)
    method, last = design.get("method", "lhs"), int(numbers.max(initial=0))
    require_memory(len(numbers) + n, len(inputs), method)

    present = quantities(runs, "input")
    values = {name: present[name].values for name in inputs}
    doubts = _impossible_values(inputs, values, stated)
    table = np.array([values[name] for name in inputs.random_names], ndmin=2)
    earlier = table[:, np.isfinite(table).all(axis=0)]
    # Mixed with the size, the seed of the first runs does not give those runs again.
    seed = int(random_generator(rng).integers(2**63))
    generator = np.random.default_rng([seed, len(numbers), last])

    added = None
    if method == "monte_carlo" or not inputs.random_names:
        added = list(inputs._draw(generator, n).values())
    elif method in SEQUENCES:
        added = _continued_sequence(inputs, design, table, numbers, n)
        if added is None:
            doubts.append(
                f"The runs are no longer the points of their {method.title()} sequence, so it "
                "cannot be continued. The new runs fill the gaps as in a Latin hypercube."
            )
    if added is None:
        method, added = "lhs", list(latin_hypercube(inputs, n, generator, earlier))
    if added:
        doubts = doubts or _misfit(inputs, earlier)
        doubts += design_doubts(inputs, method, list(np.hstack([earlier, added])))

    extended = _appended(runs, input_variables(inputs, added, n), numbers, last + 1 + np.arange(n))
    outdated = design.get("warnings", [])
    before = np.atleast_1d(extended.attrs.pop("warnings", [])).tolist()
    if remaining := [text for text in before if text not in outdated]:
        extended.attrs["warnings"] = remaining
    record_design(extended, inputs, design | {"method": method, "last_run": last + n}, doubts)
    return extended


def _stored_inputs(runs: xr.Dataset) -> Inputs:
    inputs = inputs_of(runs)
    if inputs is not None:
        return inputs
    targets = target_distributions(runs)
    missing = [name for name in quantities(runs, "input") if name not in targets]
    subject = quoted(missing) if missing else "its inputs"
    raise InputError(
        f"This table does not say how {subject} should scatter, so no new runs can be drawn. "
        "Give the distributions, as in rn.extend(runs, n, inputs={'x': rn.Normal(mean=, std=)})."
    )


def _matching_inputs(runs: xr.Dataset, inputs: Inputs) -> Inputs:
    present = quantities(runs, "input")
    for name in inputs:
        if name in quantities(runs, "response"):
            raise InputError(
                f"'{name}' is a response in this table. Make it an input with rn.set_roles."
            )
        if name not in present or not present[name].is_scalar:
            raise unknown_name(name, [k for k, q in present.items() if q.is_scalar], "input column")
    if missing := [name for name in present if name not in inputs]:
        raise InputError(
            f"inputs= leaves out {quoted(missing)}. Every input of the table needs a "
            "distribution, or a number if it is to stay constant."
        )
    return inputs


def _impossible_values(inputs: Inputs, values: dict[str, Floats], stated: bool) -> list[str]:
    """Refuse stored distributions that the values contradict; of stated ones, only warn."""
    for name, distribution in inputs.items():
        x = values[name][np.isfinite(values[name])]
        wrong = x[~_possible(distribution, x)]
        if not wrong.size:
            continue
        cause = f"'{name}' has the value {number(wrong[0], 7)}, which {distribution!r} cannot give."
        if stated:
            return [f"{cause} The earlier runs and the new ones follow different distributions."]
        raise InputError(
            f"{cause} The column has changed since it was sampled, perhaps to other units. "
            "Give the distributions that hold now with inputs=."
        )
    return []


def _possible(distribution: Distribution, x: Floats) -> NDArray[np.bool_]:
    if distribution.is_discrete:
        slack = _SAME_VALUE * np.abs(x)
        return distribution.cdf(x + slack) - distribution.cdf(x - slack) + distribution.pdf(x) > 0
    lowest, highest = distribution.from_standard([-_IMPOSSIBLE_SCORE, _IMPOSSIBLE_SCORE])
    ends = np.where(np.isfinite(distribution.support), distribution.support, [lowest, highest])
    return np.isclose(x, np.clip(x, *ends), rtol=_SAME_VALUE, atol=0)


def _misfit(inputs: Inputs, earlier: Floats) -> list[str]:
    """Whether the earlier runs, perhaps filtered or edited, clearly do not follow the inputs."""
    names, count = inputs.random_names, earlier.shape[1]
    if count < 2:
        return []
    # The Dvoretzky-Kiefer-Wolfowitz bound on the distance between two distribution functions.
    allowed = math.sqrt(math.log(2 * len(names) / _FALSE_ALARM) / (2 * count))
    strays = [
        name
        for name, x in zip(names, np.sort(earlier), strict=True)
        if np.abs(inputs[name].cdf(x) - np.searchsorted(x, x, "right") / count).max() > allowed
    ]
    if strays:
        return [
            f"The earlier values of {quoted(strays)} do not follow the distribution that the new "
            "ones are drawn from, so statistics of the whole may be biased. Were runs removed?"
        ]
    # In normal space, where skew does not widen the scatter of a correlation.
    continuous = [place for place, name in enumerate(names) if not inputs[name].is_discrete]
    if len(continuous) < 2:
        return []
    scores = np.array([inputs[names[place]].to_standard(earlier[place]) for place in continuous])
    wanted = inputs._correlation_matrices()[1][np.ix_(continuous, continuous)]
    reached = pearson(np.clip(scores, -_IMPOSSIBLE_SCORE, _IMPOSSIBLE_SCORE))
    miss = np.triu(np.abs(reached - wanted), 1)
    if miss.max() < max(_CORRELATION_ERRORS / math.sqrt(count), 0.1):
        return []
    pair = [names[continuous[place]] for place in np.unravel_index(miss.argmax(), miss.shape)]
    return [
        f"In the earlier runs {quoted(pair)} do not have the correlation that the new runs aim "
        "at. If theirs is intended, state it: inputs=rn.Inputs(..., correlation=)."
    ]


def _continued_sequence(
    inputs: Inputs, design: dict[str, Any], table: Floats, numbers: NDArray[np.int64], count: int
) -> list[Floats] | None:
    """The next points, if each earlier run still is the point of the sequence with its number."""
    last = int(numbers.max(initial=0))
    if "scrambling" not in design or last > design["last_run"] or numbers.min(initial=1) < 1:
        return None
    points = sequence_points(inputs, design["method"], design["scrambling"], last + count)
    slack = _SAME_VALUE * np.abs(points).max(axis=1, keepdims=True)
    same = np.abs(points[:, numbers - 1] - table) <= slack
    return list(points[:, last:]) if same.all() else None


def _appended(
    runs: xr.Dataset, inputs: dict[str, xr.Variable], numbers: NDArray, new_numbers: NDArray
) -> xr.Dataset:
    count = len(new_numbers)
    new = {storage_key(name): variable for name, variable in inputs.items()}
    variables: dict[Any, xr.Variable] = {}
    for key, variable in runs.variables.items():
        if key in new:
            drawn = new[str(key)]
            attrs = drawn.attrs | variable.attrs | {DISTRIBUTION: drawn.attrs[DISTRIBUTION]}
            variables[key] = xr.Variable(SAMPLE, np.append(variable.values, drawn.values), attrs)
        elif SAMPLE in variable.dims and key not in (SAMPLE, STATUS, MESSAGE):
            variables[key] = _padded(variable, count, is_label=key in runs.coords)
        else:
            variables[key] = variable.copy()
    layout = status_coordinates(
        np.append(run_status(runs), np.full(count, PENDING)),
        np.append(run_messages(runs), np.full(count, "", dtype=object)),
    )
    layout[SAMPLE] = xr.Variable(SAMPLE, np.append(numbers, new_numbers))
    data = {key: variables[key] for key in runs.data_vars if key not in layout}
    coordinates = {key: variables[key] for key in runs.coords} | layout
    return xr.Dataset(data, coordinates, dict(runs.attrs))


def _padded(variable: xr.Variable, count: int, *, is_label: bool) -> xr.Variable:
    """Add empty cells for the new runs; a run counter counts on."""
    values, axis = variable.values, variable.dims.index(SAMPLE)
    shape = (*values.shape[:axis], count, *values.shape[axis + 1 :])
    counts = is_label and values.ndim == 1 and values.dtype.kind in "iu" and len(values) > 1
    if counts and (np.diff(values) == 1).all():
        cells = int(values[-1]) + 1 + np.arange(count)
    elif values.dtype.kind in "biu":
        cells = np.full(shape, np.nan)
    else:
        empty = {"f": np.nan, "c": np.nan, "M": "NaT", "m": "NaT"}.get(values.dtype.kind, "")
        cells = np.full(shape, empty, dtype=values.dtype)
    return xr.Variable(variable.dims, np.concatenate([values, cells], axis), dict(variable.attrs))
