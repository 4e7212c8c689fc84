"""The Dataset that ``rn.sobol`` returns."""

import json
from collections.abc import Mapping
from itertools import product
from numbers import Real
from typing import Any

import numpy as np
import xarray as xr

from robustnb.models.responses import Response
from robustnb.probability.arguments import Floats
from robustnb.sensitivity.sobol.estimates import Estimates
from robustnb.sensitivity.sobol.plan import Plan

_TITLES = {
    "sobol": ("First-order Sobol index", "Total Sobol index"),
    "shapley": ("Shapley effect", "Shapley effect"),
}


def dataset(plan: Plan, found: Mapping[Response, Estimates]) -> xr.Dataset:
    """Label the estimates. An input that cost no runs has indices of exactly 0."""
    first_title, total_title = _TITLES[plan.scheme.measure]
    results, dims = list(found.values()), ("response", "input")
    variables = {
        **_pair("first_order", first_title, dims, [_by_label(plan, r.first) for r in results]),
        **_pair("total", total_title, dims, [_by_label(plan, r.total) for r in results]),
    }
    coords: dict[str, Any] = {
        "response": [response.name for response in found],
        "input": list(plan.members),
        "bound": ["low", "high"],
    }
    if results[0].second.size:
        second = np.array(
            [_by_label(plan, _by_label(plan, r.second).swapaxes(0, 1)) for r in results]
        )
        second[:, np.eye(len(plan.members), dtype=bool)] = np.nan
        variables |= _pair("second_order", "Second-order Sobol index", (*dims, "other"), second)
        coords["other"] = coords["input"]
    attrs = {"measure": plan.scheme.measure}
    if groups := {label: names for label, names in plan.members.items() if names != [label]}:
        attrs["groups"] = json.dumps(groups, ensure_ascii=False)
    result = xr.Dataset(variables, coords, attrs)
    if curves := {response: r for response, r in found.items() if response.axes}:
        result.update(_curves(plan, curves))
    return result


def _curves(plan: Plan, curves: Mapping[Response, Estimates]) -> xr.Dataset:
    """The indices at each point, with the points of all curves along one dimension."""
    first_title, total_title = _TITLES[plan.scheme.measure]
    results, dims = list(curves.values()), ("point", "input")
    first = np.vstack([_by_label(plan, r.first_by_point).swapaxes(0, 1) for r in results])
    total = np.vstack([_by_label(plan, r.total_by_point).swapaxes(0, 1) for r in results])
    names, labels, positions = zip(*(p for curve in curves for p in _points(curve)), strict=True)
    return xr.Dataset(
        {
            **_pair("curve_first_order", first_title, dims, first),
            **_pair("curve_total", total_title, dims, total),
            "curve_weight": ("point", np.concatenate([r.weight for r in results])),
            "curve_constant": ("point", np.concatenate([r.constant for r in results])),
        },
        {
            "point": list(labels),
            "curve": ("point", list(names)),
            "position": ("point", np.array(positions, dtype=float)),
        },
    )


def _points(curve: Response) -> list[tuple[str, str, Any]]:
    """For each point: the curve's name, a label, and the coordinate or else the place."""
    heads = [f"{axis.name}=" if axis.name else "" for axis in curve.axes]
    points = []
    for place, ticks in enumerate(product(*(a.ticks or range(a.size) for a in curve.axes))):
        texts = (f"{tick:.12g}" if isinstance(tick, float) else tick for tick in ticks)
        where = ", ".join(f"{head}{text}" for head, text in zip(heads, texts, strict=True))
        position = ticks[0] if len(ticks) == 1 and isinstance(ticks[0], Real) else place
        points.append((curve.name, f"{curve.name}[{where}]", position))
    return points


def _by_label(plan: Plan, values: Floats) -> Floats:
    """From the scheme's factors to the result's labels, along the first axis."""
    places = {label: place for place, label in enumerate(plan.factors)}
    # Zero, or NaN where no index is defined.
    padded = np.concatenate([values, 0 * values[:1]])
    return padded[[places.get(label, -1) for label in plan.members]]


def _pair(name: str, title: str, dims: tuple[str, ...], values: Any) -> dict[str, xr.Variable]:
    array = np.asarray(values)
    return {
        name: xr.Variable(dims, array[..., 0], {"long_name": title}),
        f"{name}_interval": xr.Variable((*dims, "bound"), array[..., 1:]),
    }
