"""Statistics at each point of a field or a curve."""

from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray
from scipy import special

from robustnb._text import percent
from robustnb.errors import InputError, unknown_name, warn
from robustnb.fields.effects import effects, lack_of_runs
from robustnb.models.condition import Condition
from robustnb.probability.arguments import Floats
from robustnb.probability.field import Field
from robustnb.samples.run_table import RunTable, run_table
from robustnb.samples.sample_set import SAMPLE, quantities, storage_key
from robustnb.samples.stored_fields import require_coefficients, stored_fields

_TAILS = np.array([0.025, 0.975])
_FEWEST_RUNS = 5
# Where the fit explains less, what it misses could outweigh the input that seems to dominate.
_ENOUGH_EXPLAINED = 0.5


def field_values(runs: xr.Dataset, name: str) -> xr.DataArray:
    """The values that the random field ``name`` has in each run, over ``sample`` and ``point``.

    >>> import numpy as np, robustnb as rn
    >>> runs = rn.sample({"t": rn.RandomField(np.linspace(0, 1, 51), length=1, modes=4)}, 9, rng=1)
    >>> dict(rn.field_values(runs, "t").sizes)
    {'sample': 9, 'point': 51}
    """
    fields, inputs = stored_fields(runs), quantities(runs, "input")
    if name not in fields:
        raise unknown_name(name, fields, "random field")
    require_coefficients(name, fields[name], inputs)
    values = fields[name]._values_from(name, {key: each.values for key, each in inputs.items()})
    labelled = fields[name]._labelled(name, values, SAMPLE)
    return labelled.assign_coords({SAMPLE: runs[SAMPLE].values})


def field_maps(runs: xr.Dataset, name: str, *, limit: str | None = None) -> xr.Dataset:
    """Maps of a response that is a field or a curve, or of a random field, over its dimensions.

    ``mean`` and ``std`` come with 95 % intervals, and so does ``exceedance``, the probability of
    ``limit`` at each point. ``share`` is the part of the variance that each ``input`` explains in
    a fit with parabolas, the modes of a field taken together. ``dominant`` names the input with
    the largest share, and is empty where the fit has ``explained`` less than half.

    >>> import numpy as np, robustnb as rn
    >>> inputs = {"a": rn.Normal(mean=0, std=1), "b": rn.Normal(mean=0, std=1)}
    >>> x = np.array([0.0, 0.3, 1.0])
    >>> runs = rn.evaluate(lambda a, b: a * x + b * (1 - x), rn.sample(inputs, 50, rng=1))
    >>> rn.field_maps(runs, "y", limit="y > 2")["dominant"].values.tolist()
    ['b', 'b', 'a']
    """
    fields = stored_fields(runs)
    quantity = _variable(runs, name, fields)
    if quantity.ndim == 1:
        raise InputError(f"'{name}' has one number a run, so it has no map. Use rn.describe.")
    table = run_table(runs, fewest=_FEWEST_RUNS, purpose="A map")
    y = quantity.values[table.usable].astype(float).reshape(len(table.values), -1)
    notes = [note for note in table.notes if not note.startswith("Curves")]
    maps = _moments(y)
    if limit is not None:
        maps |= _exceedance(_broken(runs, Condition(limit), quantity, fields, table.usable))
    inputs: list[str] = []
    if lack := lack_of_runs(table):
        notes.append(f"There is no map of the dominant input. {lack}")
    else:
        inputs, shares = _dominance(table, y, fields, notes)
        maps |= shares

    result = _dataset(maps, quantity.isel({SAMPLE: 0}, drop=True), inputs)
    for key in ("mean", "mean_interval", "std", "std_interval"):
        result[key].attrs["units"] = quantity.attrs.get("units", "")
    warn(*notes)
    return result.assign_attrs(variable=name, limit=limit or "", count=len(y), warnings=notes)


def _variable(runs: xr.Dataset, name: str, fields: dict[str, Field]) -> xr.DataArray:
    known = quantities(runs)
    if name in known:
        return runs[storage_key(name)].transpose(SAMPLE, ...)
    if name not in fields:
        raise unknown_name(name, [*fields, *sorted(known, key=lambda n: known[n].is_scalar)])
    return field_values(runs, name)


def _moments(y: Floats) -> dict[str, NDArray[Any]]:
    """Student's interval, and the chi-square one with the degrees of freedom the tails leave."""
    runs, mean, std = len(y), y.mean(axis=0), y.std(axis=0, ddof=1)
    z = np.divide(y - mean, y.std(axis=0), out=np.zeros_like(y), where=std > 0)
    excess = np.maximum((z**4).mean(axis=0) - 3, 0)
    freedom = 2 / (2 / (runs - 1) + excess / runs)
    return {
        "mean": mean,
        "mean_interval": mean + np.outer(special.stdtrit(runs - 1, _TAILS), std / np.sqrt(runs)),
        "std": std,
        "std_interval": std * np.sqrt(freedom / special.chdtri(freedom, _TAILS[:, None])),
    }


def _broken(
    runs: xr.Dataset,
    condition: Condition,
    quantity: xr.DataArray,
    fields: dict[str, Field],
    usable: NDArray[np.bool_],
) -> NDArray[np.bool_]:
    """Whether the condition holds, over (runs, points)."""
    values = {}
    for name in condition.check_names([*quantities(runs), *fields]):
        array = _variable(runs, name, fields).values[usable]
        if array.ndim > 1 and array.shape[1:] != quantity.shape[1:]:
            raise InputError(
                f"The limit names '{name}', whose shape {array.shape[1:]} is not the map's "
                f"{quantity.shape[1:]}. Compare only values on the same points, or single numbers."
            )
        if np.isnan(array).any():
            raise InputError(f"The limit names '{name}', which some runs lack. Drop those runs.")
        values[name] = array.reshape(len(array), -1)
    return np.broadcast_to(condition.holds(values), (int(usable.sum()), quantity[0].size))


def _exceedance(broken: NDArray[np.bool_]) -> dict[str, NDArray[Any]]:
    """With Clopper and Pearson's interval, worked out once for each possible count."""
    runs, counts = len(broken), broken.sum(axis=0)
    hits = np.arange(1, runs + 1)
    low = np.append(0, special.betaincinv(hits, runs + 1 - hits, _TAILS[0]))
    interval = np.array([low[counts], 1 - low[runs - counts]])
    return {"exceedance": counts / runs, "exceedance_interval": interval}


def _dominance(
    table: RunTable, y: Floats, fields: dict[str, Field], notes: list[str]
) -> tuple[list[str], dict[str, NDArray[Any]]]:
    found = effects(table, y)
    owners = {each: name for name, field in fields.items() for each in field._names(name)}
    labels = [owners.get(name, name) for name in found.names]
    inputs = list(dict.fromkeys(labels))
    shares = np.array([found.shares[[a == b for a in labels]].sum(axis=0) for b in inputs])
    is_clear = found.explained >= _ENOUGH_EXPLAINED
    if (unclear := found.explained < _ENOUGH_EXPLAINED).any():
        notes.append(
            f"At {percent(unclear.mean())} of the points a simple fit explains less than half of "
            "the variance, so no dominant input is named there. rn.sobol can find it."
        )
    dominant = np.where(is_clear, np.array(inputs)[np.nan_to_num(shares).argmax(axis=0)], "")
    return inputs, {"share": shares, "explained": found.explained, "dominant": dominant}


def _dataset(maps: dict[str, NDArray[Any]], layout: xr.DataArray, inputs: list[str]) -> xr.Dataset:
    """Give the maps the dimensions and coordinates of ``layout``, renamed where they clash."""
    taken = {*maps, "bound", "input"} & {*layout.dims, *layout.coords}
    layout = layout.rename({name: f"{name}_" for name in taken})
    variables = {}
    for name, values in maps.items():
        first = () if values.ndim == 1 else ("input" if name == "share" else "bound",)
        variables[name] = (*first, *layout.dims), values.reshape(values.shape[:-1] + layout.shape)
    coords = {"bound": ["low", "high"]} | ({"input": inputs} if inputs else {})
    return xr.Dataset(variables, layout.coords).assign_coords(coords).transpose(..., "bound")
