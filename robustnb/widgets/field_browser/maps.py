"""The Dataset of ``rn.field_maps`` on the mesh of a field."""

from html import escape
from typing import Any

import numpy as np
import xarray as xr

from robustnb._text import counted, listing, percent
from robustnb.errors import InputError
from robustnb.fields.mesh import as_mesh
from robustnb.fields.random_field import RandomField
from robustnb.plots.fields.body import AXES, Body
from robustnb.plots.fields.layer import CLASS_COLOURS, Layer
from robustnb.probability.arguments import Floats
from robustnb.widgets.parts.browser import clipped, prose

_CAPTIONS = {"mean": "Mean", "std": "Std", "exceedance": "Exceedance", "dominant": "Dominant input"}
_INPUTS_LISTED = 6
_SAME_PLACE = 1e-4  # of the body's size: what coordinates lose in a solver's text file


class Maps:
    """Maps with a value for each node, or for each element, whichever the field itself has."""

    def __init__(self, maps: Any, field: RandomField, body: Body) -> None:
        needed = {"mean", "std"} <= set(maps) if isinstance(maps, xr.Dataset) else False
        if not (needed and {"variable", "count"} <= set(maps.attrs)):
            raise InputError("maps= takes the Dataset that rn.field_maps(runs, name) returns.")
        self._maps, self.name = maps, str(maps.attrs["variable"])
        self.captions = {view: caption for view, caption in _CAPTIONS.items() if view in maps}
        self.remark = f"{self.name}, from {counted(int(maps.attrs['count']), 'run')}"
        self.body, self._weights = self._body(field, body)
        self.warnings = [*maps.attrs.get("warnings", ()), *self._displaced()]

    def view(self, view: str) -> tuple[Layer, str]:
        """The layer and its sentence."""
        if view == "dominant":
            return self._dominant()
        layer, point = self._layer(view), self._peak(view)
        at, value = self.body.place(point), layer.reading(point)
        if view != "exceedance":
            most = "lowest" if layer.values[point] < 0 else "largest"
            return layer, f"The {view} of {self.name} is {most} at {at}: {value}."
        limit = self._maps.attrs["limit"]
        if not layer.values.any():
            return layer, f"No run has {limit} anywhere. At each point its probability is {value}."
        if (ties := int((layer.values == layer.values[point]).sum())) > 1:
            at = f"{ties:,} points, such as {at}"
        return layer, (
            f"The probability of {limit} reaches {value} at {at}. That it happens somewhere is at "
            "least as likely."
        )

    def table(self, view: str) -> str:
        """The HTML of all that is known where the map is largest."""
        kind = "std" if view == "dominant" else view
        point, rows = self._peak(kind), []
        for each in (each for each in self.captions if each != "dominant"):
            layer = self._layer(each)
            ends = " to ".join(layer.text(end[point]) for end in (layer.band or ("",))[1:])
            cells = self.captions[each], layer.text(layer.values[point]), ends
            rows.append("<tr>" + "".join(f"<td>{prose(cell)}</td>" for cell in cells) + "</tr>")
        return (
            f"<h4>Where the {kind} peaks<small>{escape(self.body.place(point))}</small></h4>"
            f"<table><tr><th></th><th>estimate</th><th>95 % interval</th></tr>{''.join(rows)}"
            f"</table>{self._causes(point)}"
        )

    def _causes(self, point: int) -> str:
        if "share" not in self._maps:
            return ""
        names, shares = self._maps["input"].values, self._flat("share")[:, point]
        if np.isnan(shares).any():
            return ""
        rows = "".join(
            f'<div class="rn-loading rn-member">{clipped(str(names[place]))}<span class="rn-bar">'
            f'<i style="width:{np.clip(shares[place], 0, 1):.1%}"></i></span>'
            f"<span>{100 * shares[place]:z.0f}&nbsp;%</span></div>"
            for place in np.argsort(-shares, kind="stable")[:_INPUTS_LISTED]
        )
        return f"<h4>What causes the scatter there<small>share of variance</small></h4>{rows}"

    def _flat(self, name: str) -> Any:
        """A variable with the points along its last axis."""
        dims, variable = self._maps["mean"].dims, self._maps[name]
        values = variable.transpose(..., *dims).values
        return values.reshape(*values.shape[: variable.ndim - len(dims)], -1)

    def _layer(self, view: str) -> Layer:
        factor, units, name = 1, self._maps[view].attrs.get("units", ""), f"{view} of {self.name}"
        if view == "exceedance":
            factor, units, name = 100, "%", f"probability of {self._maps.attrs['limit']}"
        values, band = factor * self._flat(view), None
        if f"{view}_interval" in self._maps:
            low, high = factor * self._flat(f"{view}_interval")
            band = "95 % interval", low, high
        span = (0.0, 1.0) if view == "exceedance" else ()
        return Layer(name, units, values, span, band=band)

    def _peak(self, view: str) -> int:
        return int(np.nan_to_num(np.abs(self._flat(view))).argmax())

    def _dominant(self) -> tuple[Layer, str]:
        found, places = np.unique(self._flat("dominant").astype(str), return_inverse=True)
        sizes = np.bincount(places, self._weights) / self._weights.sum()
        order = [place for place in np.argsort(-sizes, kind="stable") if found[place]]
        classes = np.full(len(found), np.nan)
        classes[order] = np.minimum(np.arange(len(order)), len(CLASS_COLOURS))
        names = found[order[: len(CLASS_COLOURS)]].tolist()
        names += ["others"] * (len(order) > len(names))
        layer = Layer("dominant input", "", classes[places], classes=tuple(names or ["none"]))
        if not order:
            return layer, f"No input clearly dominates the scatter of {self.name} anywhere."
        parts = listing(f"{found[p]} on {percent(round(sizes[p], 6))}" for p in order[:3])
        return layer, f"The scatter of {self.name} comes mostly from {parts} of the body."

    def _body(self, field: RandomField, body: Body) -> tuple[Body, Floats]:
        size = self._maps["mean"].size
        if size == len(field.points):
            return body, field.weights
        counts = {"nodes": len(field.nodes)}
        counts |= {"elements": sum(len(table) for _, table in field.cells)} if field.cells else {}
        for on in (on for on, count in counts.items() if count == size):
            mesh = as_mesh(field.nodes, field.cells, on, None)
            return Body(mesh.points, mesh.nodes, mesh.cells, on), mesh.weights
        raise InputError(
            f"The maps of '{self.name}' have {size:,} values, but the field's mesh has "
            f"{listing(f'{count:,} {on}' for on, count in counts.items())}. Let the model return "
            "a value for each, or give a field on the mesh of that response."
        )

    def _displaced(self) -> list[str]:
        reach = _SAME_PLACE * (self.body.high - self.body.low).max()
        for axis, own in zip(AXES, self.body.points.T, strict=False):
            given = self._maps.coords.get(axis)
            comparable = given is not None and given.size == own.size and given.dtype.kind in "fi"
            if comparable and np.abs(self._flat(axis) - own).max() > reach:
                return [
                    f"The maps have other {axis} coordinates than the field's mesh, and are drawn "
                    "on that mesh in their own order. Check that both number their points alike."
                ]
        return []
