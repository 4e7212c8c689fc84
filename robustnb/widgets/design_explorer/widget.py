"""Designs to try by hand, beside the optima that the search has found."""

from collections.abc import Mapping
from concurrent.futures import Executor
from functools import partial
from typing import TYPE_CHECKING, Any

import ipywidgets
import numpy as np
import pandas as pd
import traitlets
import xarray as xr

from robustnb._text import counted
from robustnb.errors import InputError, unknown_name, warn
from robustnb.models.journal.options import JournalOption
from robustnb.optimization.landscape import Landscape, Outlook
from robustnb.optimization.result import Optimum
from robustnb.plots import palette
from robustnb.plots.axis import Axis
from robustnb.plots.design_map import design_map, title
from robustnb.plots.design_scatter import draw_costs, gauges
from robustnb.probability.arguments import Floats
from robustnb.probability.inputs import Inputs
from robustnb.widgets.analysis_widget import AnalysisWidget
from robustnb.widgets.design_explorer import tables
from robustnb.widgets.design_explorer.views import MapView, cost_view
from robustnb.widgets.parts.browser import Markup, button, heading, legend, stroke
from robustnb.widgets.parts.job import Job
from robustnb.widgets.parts.layout import box, control, set_visible
from robustnb.widgets.parts.value_slider import ValueSlider

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_RUNS_AT_ONCE = 10
_POINTS_DRAWN = 128
_NOMINAL, _OPTIMUM, _PRESENT = "nominal optimum", "optimum", "this design"


class DesignExplorer(AnalysisWidget):
    """How each response scatters against its limits, at any ``design``.

    Takes the result of ``rn.optimize``. A vectorised model is sampled afresh at each change. Any
    other is drawn from the runs at hand, and is run only by ``run`` and its button.

    >>> import robustnb as rn
    >>> inputs = {"R": rn.Normal(mean=9, std=0.4), "S": rn.Normal(mean=2, std=0.3)}
    >>> study = {"design": {"R": (1, 10)}, "objective": "R", "limits": "y < 0", "beta": 3}
    >>> w = rn.widgets.DesignExplorer(rn.optimize(rn.Formula("R - S"), inputs, **study, rng=1))
    >>> w.design = {"R": 2.5}
    >>> w.result["pf"].round(2).values.tolist()
    [0.16, 0.16]
    """

    design: Any = traitlets.TraitType(help="The design that is shown; None for the optimum.")
    pair: Any = traitlets.TraitType(help="The design variables on the map's axes.")

    _state = ("design", "pair")

    def __init__(
        self,
        optimum: Optimum,
        *,
        design: Mapping[str, float] | None = None,
        pair: tuple[str, str] | None = None,
        executor: Executor | None = None,
        workers: int | None = None,
        journal: JournalOption = None,
    ) -> None:
        if not isinstance(optimum, Optimum):
            raise InputError(
                f"DesignExplorer shows the result of rn.optimize, not {type(optimum).__name__}."
            )
        self.optimum, self._names = optimum, tuple(optimum.design)
        self._landscape = Landscape(optimum, executor=executor, workers=workers, journal=journal)
        self._gauges = gauges(self._landscape)
        self._optima: dict[str, Outlook] = {}
        self._map_key: object = None
        self._origin = ""  # the code that makes the optimum, where a page and not the user made it
        super().__init__()
        self._build()
        self._start(design=design, pair=pair)
        self._refresh_on("design")
        self._repaint_on("pair", self._paint_map)

    @property
    def inputs(self) -> Inputs:
        """The inputs at the design that is shown."""
        return self.optimum.inputs_at(self.design)

    @property
    def result(self) -> xr.Dataset | None:
        """``pf`` and its ``interval`` over ``limit`` (the last is "any"), and ``objective``."""
        if (now := self._result) is None:
            return None
        interval = np.column_stack([now.low, now.high])
        data = {"pf": ("limit", now.pf), "interval": (("limit", "bound"), interval)}
        coords = {"limit": [*self.optimum.limits, "any"], "bound": ["low", "high"]}
        return xr.Dataset(data | {"objective": now.objective}, coords)

    def run(self) -> None:
        """Run the true model ten times at and around the design that is shown."""
        try:
            self._landscape.run_at(self._values(), _RUNS_AT_ONCE, True)
        finally:
            self._guard(self._take_runs)()

    @traitlets.default("design")
    def _optimal_design(self) -> dict[str, float]:
        return dict(self.optimum.design)

    @traitlets.default("pair")
    def _first_pair(self) -> tuple[str, ...]:
        return self._names[:2]

    @traitlets.validate("design")
    def _check_design(self, proposal: Any) -> dict[str, float]:
        """Variables that are left out keep their values, and all go to the nearest allowed one."""
        if proposal.value is None:
            return self._optimal_design()
        space = self._landscape.space
        values = space.nearest(space.design(proposal.value, self._values()))
        return dict(zip(self._names, values.tolist(), strict=True))

    @traitlets.validate("pair")
    def _check_pair(self, proposal: Any) -> tuple[str, ...]:
        pair = self._first_pair() if proposal.value is None else proposal.value
        if not isinstance(pair, list | tuple) or len(set(pair)) != len(self._first_pair()):
            raise InputError(f"pair must be the names of two design variables, not {pair!r}.")
        for name in set(pair) - set(self._names):
            raise unknown_name(name, self._names, "design variable")
        return tuple(pair)

    def _values(self) -> Floats:
        return np.array(list(self.design.values()))

    def _build(self) -> None:
        clicked, curve = self._guard(self._clicked), self.optimum.curve
        self._sliders = [ValueSlider(self._notice, partial(self._slid, n)) for n in self._names]
        self._menus = [
            control(ipywidgets.Dropdown, a, "rn-name", options=self._names) for a in "xy"
        ]
        self._is_showing = False
        for place, choice in enumerate(self._menus):
            choice.observe(self._guard(partial(self._picked, place)), "value")
            set_visible(choice, len(self._names) > 2)
        self._map = MapView(self._guard(self._dragged))
        self._table = Markup("rn-designs", on_click=clicked)
        self._source = Markup("rn-source", on_click=clicked)
        self._cards = Markup("rn-grid rn-filling rn-gauges")
        self._job = Job(self._notice)
        beside: list[Any] = [self._table, self._source, self._job]
        if curve is not None:
            beside.append(cost_view(curve, self._least(), self._guard(self._level_picked)))
        keys = legend(
            f"{stroke(palette.LIMIT, 'dashed', 1.5)} limit",
            f"{stroke(palette.TARGET, 'solid', 1.5)} at the nominal optimum"
            * bool(self.optimum.nominal),
        )
        above_map = box("rn-row", heading("The design space"), *self._menus)
        self._body.children = [
            box("rn-row rn-what-if", *(slider.widget for slider in self._sliders)),
            self._cards,
            Markup("rn-legend", html=keys),
            box(
                "rn-split", box("rn-column", above_map, self._map.widget), box("rn-column", *beside)
            ),
        ]

    def _least(self) -> tuple[float, float]:
        return self.optimum.beta, self.optimum.total_cost

    def _slid(self, name: str, value: float) -> None:
        self.design = {name: value}

    def _picked(self, place: int, change: Any) -> None:
        if not self._is_showing:
            pair = [choice.value for choice in self._menus]
            pair[1 - place] = change.old if pair[0] == pair[1] else pair[1 - place]
            self.pair = pair

    def _dragged(self, point: Floats) -> None:
        assert self._map.map
        axes = (self._map.map.x, self._map.map.y)
        self.design = {
            name: axis.rounded_value(float(axis.fraction(value)))
            for name, axis, value in zip(self.pair, axes, point, strict=False)
        }
        self._paint_map()

    def _level_picked(self, place: int) -> None:
        assert self.optimum.curve is not None
        self.design = self.optimum.curve["design"][place]

    def _clicked(self, key: str) -> None:
        if key == "run":
            work = partial(self._landscape.run_at, self._values(), _RUNS_AT_ONCE)
            self._job.start("Running the model…", work, lambda _nothing: self._take_runs())
        else:
            self.design = dict(zip(self._names, self._optima[key].design, strict=True))

    def _take_runs(self) -> None:
        self._optima, self._map_key = {}, None
        self._refresh()

    def _compute(self) -> Outlook:
        warn(*self.optimum.warnings)
        if not self._optima:
            found = {_NOMINAL: self.optimum.nominal, _OPTIMUM: self.optimum}
            self._optima = {
                name: self._landscape.outlook(np.array(list(each.design.values())))
                for name, each in found.items()
                if each is not None
            }
        known = (o for o in reversed(self._optima.values()) if (o.design == self._values()).all())
        now = next(known, None) or self._landscape.outlook(self._values())
        if unanswered := int(np.isnan(now.table).any(axis=1).sum()):
            warn(
                f"At this design {unanswered:,} of {counted(len(now.table), 'run')} gave no "
                "answer. They do not count as safe: the intervals allow for them."
            )
        return now

    def _paint(self) -> None:
        now, landscape, nominal = self._result, self._landscape, self._optima.get(_NOMINAL)
        name = next((f"the {n}" for n, each in self._optima.items() if each is now), _PRESENT)
        self._say(tables.sentence(landscape, name, now, nominal))
        self._cards.html = "".join(tables.card(landscape, g, now, nominal) for g in self._gauges)
        self._table.html = tables.comparison(landscape, {**self._optima, _PRESENT: now})
        space = landscape.space
        for place, slider in enumerate(self._sliders):
            axis = Axis(title(landscape, place), space.lower[place], space.upper[place])
            slider.show(float(now.design[place]), axis)
        if not landscape.is_cheap:
            at_hand = f"This is estimated from the {counted(landscape.run_count, 'run')} at hand."
            more = button("run", f"Make {_RUNS_AT_ONCE} runs at this design")
            self._source.html = f"<span>{at_hand}</span>{more}"
        self._paint_map()

    def _paint_map(self) -> None:
        now, places = self._result, tuple(map(self._names.index, self.pair))
        key, picture = (places, np.delete(now.design, places).tolist()), self._map.map
        if picture is None or key != self._map_key:
            self._map_key, picture = key, design_map(self._landscape, now.design, places)
        points = {_NOMINAL: np.empty((0, 2))} | {
            name: picture.points(each.design[None], each.objective)
            for name, each in {**self._optima, _PRESENT: now}.items()
        }
        designs, table = (
            now.x[:_POINTS_DRAWN, self._landscape.space.places],
            now.table[:_POINTS_DRAWN],
        )
        scatter, fails = picture.points(designs, table[:, 0]), (table[:, 1:] < 0).any(axis=1)
        if not np.ptp(scatter, axis=0).any():
            scatter, fails = scatter[:0], fails[:0]
        history = self.optimum.history
        history = history.isel(step=history["stage"].values != "curve")
        path = picture.points(history["design"].values, history["objective"].values)
        self._map.show(
            picture, path, points | {"scatter": scatter[~fails], "failing": scatter[fails]}
        )
        self._is_showing = True
        for choice, name in zip(self._menus, self.pair, strict=False):
            choice.value = name
        self._is_showing = False

    def _draw(self, figure: "Figure") -> None:
        figure.set_figheight(7.5)
        figure.suptitle(self.sentence, fontsize=10, wrap=True)
        above, below = figure.subfigures(2, 1, height_ratios=(1, 2), squeeze=False)[:, 0]
        shown = [g for g in self._gauges if np.isfinite(g.values(self._result)).any()][:5]
        for place, gauge in enumerate(shown, start=1):
            axes = above.add_subplot(1, len(shown), place)
            gauge.plot(self._result, None)[1].draw(axes)
            axes.locator_params(nbins=3)
            axes.legend().remove()
        curve = self.optimum.curve
        lower = below.subplots(1, 1 if curve is None else 2, squeeze=False)[0]
        self._map.draw(lower[0])
        if curve is not None:
            draw_costs(lower[1], curve, self._least())

    def _numbers_shown(self) -> pd.DataFrame:
        limits = [f"pf of {text}" for text in (*self.optimum.limits, "any limit")]
        rows = [*self._names, "objective", *limits, "pf low", "pf high"]
        columns = {
            name: [*each.design, each.objective, *each.pf, each.low[-1], each.high[-1]]
            for name, each in {**self._optima, _PRESENT: self._result}.items()
        }
        return pd.DataFrame({"quantity": rows, **columns})

    def _code_lines(self) -> list[str]:
        return [self._origin, self._constructor_code("optimum"), "result = w.result"]
