"""The charts of the Sensitivity widget."""

from collections.abc import Callable, Sequence
from typing import Any

import bqplot
import numpy as np
import traitlets

from robustnb.plots import palette
from robustnb.plots.anthill import Anthill
from robustnb.plots.axis import Axis
from robustnb.plots.section import Section, colour_scale, tick_texts
from robustnb.widgets.parts.anthill_view import AnthillView
from robustnb.widgets.parts.browser import BrowserPart, Markup, asset, clipped, legend, prose
from robustnb.widgets.parts.chart import LONGEST_TITLE, Chart, Picture, set_points
from robustnb.widgets.parts.layout import box, set_on_stage

_SURFACE_COLOURS = 64
_LABEL_INSET = 0.07  # of the plot, so that no label of a contour is cut by the frame


class PredictionView(AnthillView):
    """Predicted against actual, with the line on which both agree."""

    def __init__(self, on_brush: Callable[[Sequence[int]], None]) -> None:
        super().__init__(on_brush)
        style = {"colors": [palette.NEUTRAL], "line_style": "dashed", "stroke_width": 1}
        self._diagonal = self._chart.add(bqplot.Lines, **style)

    def show(self, plot: Anthill, selected: tuple[int, ...]) -> None:
        super().show(plot, selected)
        set_points(self._diagonal, [plot.x.low, plot.x.high], [plot.x.low, plot.x.high])


class Surface(BrowserPart):
    """A surface that the browser draws and turns by itself, without WebGL."""

    _esm = asset("surface.js")
    scene: Any = traitlets.Dict().tag(sync=True)
    azimuth = traitlets.Float().tag(sync=True)
    elevation = traitlets.Float().tag(sync=True)

    def __init__(self) -> None:
        super().__init__(_dom_classes=["rn-surface"])

    def show(self, section: Section) -> None:
        colours = colour_scale(np.linspace(0, 1, _SURFACE_COLOURS))
        self.scene = {
            "heights": section.axes[2].fraction(section.values).round(4).tolist(),
            "colours": [_hex(colour) for colour in colours],
            "axes": [_scene_axis(axis) for axis in section.axes],
        }


def _scene_axis(axis: Axis) -> dict[str, Any]:
    ticks = axis.ticks(6)
    return {
        "title": axis.title,
        "ticks": list(zip(axis.fraction(ticks).tolist(), tick_texts(ticks), strict=True)),
    }


def _hex(colour: Any) -> str:
    return "#" + bytes(colour[:3]).hex()


class SectionView:
    """A ``Section`` as a curve, as contours or as a surface; ``widget`` is what to show."""

    def __init__(self) -> None:
        chart = self._chart = Chart()
        self._bands = Picture(chart)
        green = [palette.TARGET]
        self._band = chart.add(
            bqplot.Lines, fill="inside", fill_colors=green, fill_opacities=[0.2], stroke_width=0
        )
        self._contours = chart.add(bqplot.Lines, colors=["#222"], opacities=[0.45], stroke_width=1)
        self._runs = chart.add(bqplot.Scatter, stroke_width=0.7, default_size=24, opacities=[0.8])
        self._selected = chart.add(
            bqplot.Scatter, colors=[palette.SELECTED], marker="diamond", stroke="#5c4000"
        )
        self._curve = chart.add(bqplot.Lines, colors=green, stroke_width=2.5)
        self._labels = chart.add(
            bqplot.Label, colors=["#111"], default_size=11, align="middle", font_weight="normal"
        )
        self.surface = Surface()
        self._flat, self._turned = box("rn-column", chart.figure), box("rn-column", self.surface)
        self._legend = Markup()
        self.widget = box("rn-column rn-cut", self._flat, self._turned, self._legend)

    def show(self, section: Section, view: str, selected: tuple[int, ...]) -> None:
        set_on_stage(self._flat, view != "surface")
        set_on_stage(self._turned, view == "surface")
        if view == "surface":
            self.surface.show(section)
            keys = ["Drag, or use the arrow keys, to turn it."]
        else:
            self._chart.frame(*section.axes[:2])
            keys = self._show_curve(section) if view == "curve" else self._show_contours(section)
            points = section.run_points(selected)
            for mark, each in zip((self._runs, self._selected), points, strict=True):
                set_points(mark, *each.T)
            some = "some " if sum(map(len, points)) < len(section.runs.runs) else ""
            elsewhere = ", whose other inputs differ" if section.held else ""
            dot = '<b class="rn-runs">●</b>' if view == "curve" else "○"
            keys.append(f"{dot} {some}runs{elsewhere}")
            keys.append('<b class="rn-selected">◆</b> selected' if selected else "")
            titles = [axis.title for axis in section.axes[:2]]
            keys += [clipped(title) for title in titles if len(title) > LONGEST_TITLE]
        notes = "".join(f"<li>{prose(doubt)}</li>" for doubt in section.doubts)
        self._legend.html = (
            f'<div class="rn-legend">{legend(*keys)}</div><ul class="rn-notes">{notes}</ul>'
        )

    def _show_curve(self, section: Section) -> list[str]:
        (x,) = section.grids
        self._bands.hide()
        self._runs.colors, self._runs.stroke = [palette.RUNS], None
        set_points(self._contours, [], [])
        self._set_labels([], [])
        set_points(self._curve, x, section.values)
        keys = ['<b class="rn-target">━</b> metamodel']
        if section.band is None:
            set_points(self._band, [], [])
            return keys
        low, high = section.band
        set_points(self._band, np.r_[x, x[::-1]], np.r_[low, high[::-1]])
        return [*keys, '<i class="rn-key rn-likely"></i> 95 % interval']

    def _show_contours(self, section: Section) -> list[str]:
        for mark in (self._curve, self._band):
            set_points(mark, [], [])
        self._runs.colors, self._runs.stroke = ["#fff"], "#222"
        x, y, response = section.axes
        self._bands.show(section.bands(), x, y)
        contours, gap = section.contours(), np.full((1, 2), np.nan)
        pieces = [part for lines in contours.values() for line in lines for part in (line, gap)]
        set_points(self._contours, *np.concatenate([*pieces, gap]).T)
        texts = dict(zip(section.levels.tolist(), tick_texts(section.levels), strict=True))
        places = _label_places(contours, x, y)
        self._set_labels(list(places.values()), [texts[level] for level in places])
        steps = "".join(f'<i style="background:{_hex(colour)}"></i>' for colour in section.colours)
        first, *_, last = texts.values()
        return [clipped(response.title), f'{first} <span class="rn-steps">{steps}</span> {last}']

    def _set_labels(self, points: list[Any], texts: list[str]) -> None:
        with self._labels.hold_sync():
            self._labels.x, self._labels.y = np.reshape(points, (-1, 2)).T
            self._labels.text = np.array(texts, dtype=str)


def _label_places(contours: dict[float, list[Any]], x: Axis, y: Axis) -> dict[float, Any]:
    """For each level, its point nearest the middle that is clear of the frame and other labels."""
    places, taken = {}, np.full((1, 2), np.inf)
    for level, lines in contours.items():
        points = np.concatenate(lines)
        offsets = np.column_stack([x.fraction(points[:, 0]), y.fraction(points[:, 1])]) - 0.5
        apart = (np.abs(offsets[:, None] - taken) > (2 * _LABEL_INSET, _LABEL_INSET)).any(axis=2)
        free = np.flatnonzero(
            apart.all(axis=1) & (np.abs(offsets) < 0.5 - _LABEL_INSET).all(axis=1)
        )
        if free.size:
            best = free[np.hypot(*offsets[free].T).argmin()]
            places[level], taken = points[best], np.vstack([taken, offsets[best]])
    return places
