"""The limit state and its design point, to look at and to move."""

from collections.abc import Callable, Mapping, Sequence
from concurrent.futures import Executor
from functools import partial
from html import escape
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
import xarray as xr
from IPython.core.getipython import get_ipython
from scipy import special

from robustnb._text import counted
from robustnb.errors import ConvergenceError, InputError, unknown_name, warn
from robustnb.models.journal.options import JournalOption
from robustnb.plots.axis import Axis
from robustnb.plots.limit_state import limit_state_picture
from robustnb.plots.tail import TailCurve, tail_curve
from robustnb.probability.arguments import Floats
from robustnb.reliability.result import Reliability
from robustnb.reliability.what_if import KINDS, Case, WhatIf, kind_of
from robustnb.widgets.design_point import tables, words
from robustnb.widgets.design_point.plane_view import PlaneView
from robustnb.widgets.design_point.planes import chosen_plane, leading_pair
from robustnb.widgets.design_point.state import DesignPointState
from robustnb.widgets.design_point.tail_view import TailView
from robustnb.widgets.design_point.view_controls import ViewControls
from robustnb.widgets.design_point.what_if_controls import WhatIfControls
from robustnb.widgets.parts.browser import Markup, button, prose
from robustnb.widgets.parts.job import Job, Progress
from robustnb.widgets.parts.layout import box

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MORE_RUNS = 6
_MOST_RUNS_DRAWN = 1000
_REST_SECONDS = 0.5  # after a slider's last move, before a cheap model is sampled


class DesignPoint(DesignPointState):
    """The failure region in standard normal space, and the most likely point in it.

    Takes the result of ``rn.form``, ``rn.sorm`` or ``rn.failure_probability``, and in ``compare``
    further results of the same problem. A vectorised model is solved afresh as ``limit`` and
    ``moments`` move. Any other model is run only by ``run`` and the buttons.

    >>> import robustnb as rn
    >>> beam = rn.examples.beam()
    >>> w = rn.widgets.DesignPoint(rn.form(beam.model, beam.inputs, failure="deflection > 0.003"))
    >>> w.limit = 0.0035
    >>> w.result.failure, w.result.beta > 3
    ('deflection > 0.0035', True)
    """

    def __init__(
        self,
        result: Reliability,
        *,
        compare: Sequence[Reliability] = (),
        limit: float | None = None,
        moments: Mapping[str, tuple[float, float]] | None = None,
        pair: tuple[str, str] | None = None,
        plane: str = "inputs",
        space: str = "standard",
        iteration: int | None = None,
        show_samples: bool = False,
        probe: tuple[float, float] = (0.0, 0.0),
        executor: Executor | None = None,
        workers: int | None = None,
        journal: JournalOption = None,
    ) -> None:
        given = [result, *(compare if isinstance(compare, Sequence) else [compare])]
        if strangers := [
            type(each).__name__ for each in given if not isinstance(each, Reliability)
        ]:
            raise InputError(
                "DesignPoint shows the result of rn.form, rn.sorm or rn.failure_probability, "
                f"not {strangers[0]}."
            )
        self._what_if = WhatIf(given, executor=executor, workers=workers, journal=journal)
        self._origin = ""  # the code that makes the result, where a page and not the user made it
        first = self._what_if.case(None, {})
        self._leading_pair = leading_pair(first)
        super().__init__()
        self._build(first)
        self._start(
            limit=limit,
            moments=moments,
            pair=pair,
            plane=plane,
            space=space,
            iteration=iteration,
            show_samples=show_samples,
            probe=probe,
        )
        self._bind("plane", self._controls.plane)
        self._bind("space", self._controls.space)
        self._bind("show_samples", self._controls.samples)
        self._refresh_on("limit", "moments")
        self._repaint_on(["pair", "plane", "space", "show_samples"], self._paint_plane)
        self._repaint_on("iteration", self._paint_search)
        self._repaint_on("probe", self._paint_probe)

    @property
    def result(self) -> Reliability | None:
        """The given method's result for the present limit and inputs, or else FORM's estimate."""
        if self._result is None:
            return None
        return self.results.get(kind_of(self._what_if.base)) or self._result.point

    @property
    def results(self) -> dict[str, Reliability]:
        """The results of the true model so far, under ``"form"``, ``"sorm"`` and ``"sampling"``."""
        return {} if self._result is None else dict(self._result.results)

    @property
    def reading(self) -> xr.Dataset | None:
        """``x``, ``u`` and ``g`` at the probe. ``g_error`` is how far an estimated g may be off."""
        if self._result is None:
            return None
        return words.reading(self._what_if, self._result, self._plane.to_u(np.array(self.probe)))

    def run(self, method: str) -> None:
        """Run the true model: ``"form"``, ``"sorm"``, ``"sampling"``, or six more ``"points"``."""
        try:
            self._work(method)(True)
        finally:
            self._guard(self._refresh)()

    def close(self) -> None:
        if hasattr(self, "_job"):
            self._job.cancel()
        super().close()

    def _build(self, first: Case) -> None:
        what_if, clicked = self._what_if, self._guard(self._clicked)
        assign = self._guard(self._assign)
        self._movers = WhatIfControls(
            self._notice, first.inputs, self._limit_axis(first), self._assign
        )
        self._movers.input.value = next(
            (n for n in self._leading_pair if n in self._movers.input.options),
            self._movers.input.value,
        )
        self._controls = ViewControls(first.inputs.random_names, assign)
        self._view = PlaneView(self._guard(self._probe_dragged))
        self._title = Markup()
        self._source = Markup("rn-source", on_click=clicked)
        self._methods = Markup("rn-methods", on_click=clicked)
        self._inputs = Markup("rn-shares")
        self._tail = TailView("by FORM" if what_if.is_cheap else "estimated")
        self._job = Job(self._notice)
        picture = box("rn-column", self._title, self._view.widget, self._source, self._job)
        beside = (self._methods, self._inputs, self._controls.probe_widget, self._tail.widget)
        self._body.children = [
            self._movers.widget,
            self._controls.widget,
            box("rn-split", picture, box("rn-column rn-figures", *beside)),
        ]

    def _assign(self, **traits: Any) -> None:
        for name, value in traits.items():
            setattr(self, name, value)

    def _response_units(self) -> str:
        limited, samples = self._what_if.limited, self._what_if.base.samples
        return str(samples[limited[0]].attrs.get("units", "")) if limited else ""

    def _titled(self, name: str) -> str:
        return f"{name} [{units}]" if (units := self._response_units()) else name

    def _limit_axis(self, first: Case) -> Axis | None:
        """Two standard deviations of the response to either side of the limit."""
        if not self._what_if.limited:
            return None
        limit = self._what_if.limited[2]
        reach = 2 * self._what_if.slope(first) or abs(limit) or 1.0
        return Axis(self._titled("Limit"), limit - reach, limit + reach)

    def _compute(self) -> Case:
        if self._what_if.is_cheap:
            self._job.cancel()  # It samples the case before, and would slow this one down.
        case = self._what_if.case(self.limit, self.moments)
        warn(*words.doubts(case))
        return case

    def _paint(self) -> None:
        case, what_if = self._result, self._what_if
        self._paint_plane()
        self._say(words.sentence(case))
        self._movers.show(self.limit, self.moments)
        error = what_if.beta_error(case) if case.estimate else 0.0
        self._methods.html = tables.methods_table(case, error)
        self._inputs.html = tables.inputs_table(case.point) if case.point else ""
        self._tail.show(self._tail_curve(case))
        if not what_if.is_cheap:
            at_hand = (
                f"The picture is drawn from the {counted(what_if.stand_in.runs, 'run')} at hand."
            )
            more = button("points", f"Make {_MORE_RUNS} more runs", title="Where it is least sure")
            self._source.html = f"<span>{at_hand}</span>{more}"
        elif "sampling" not in case.results and get_ipython() is not None:
            self._start_job("sampling", _REST_SECONDS)

    def _tail_curve(self, case: Case) -> TailCurve | None:
        try:
            points = self._what_if.tail(case)
        except ConvergenceError:
            return None
        if points is None or case.point is None:
            return None
        pf = float(special.ndtr(-case.point.distance))
        return tail_curve(points, self._titled(points.attrs["response"]), self.limit, pf)

    def _paint_plane(self) -> None:
        case = self._result
        self._plane, remark = chosen_plane(case, self.plane, self.pair, self.space == "physical")
        self._title.html = f"<h4>The limit state<small>{escape(remark)}</small></h4>"
        margin = partial(self._what_if.margin, case)
        self._view.show(limit_state_picture(self._plane, margin, case.point), self._runs_drawn())
        self._paint_search()
        self._paint_probe()

    def _runs_drawn(self) -> tuple[Floats, Floats] | None:
        if not self.show_samples:
            return None
        u, fails = self._what_if.runs(self._result)
        some = slice(None, None, -(-len(u) // _MOST_RUNS_DRAWN))
        points, fails = self._in_picture(u[some]), fails[some]
        return points[~fails], points[fails]

    def _in_picture(self, u: Floats) -> Floats:
        return self._plane.to_picture(self._plane.project(u))

    def _paint_search(self) -> None:
        searched = self.results.get("form") or self.results.get("sorm")
        path = np.empty((0, len(self._plane.origin)))
        if history := getattr(searched, "history", None):
            path = history["u"].values
        self._controls.show(self._plane.pair, len(path), self.iteration)
        last = None if self.iteration is None else self.iteration + 1
        self._view.show_path(self._in_picture(path[:last]))

    def _paint_probe(self) -> None:
        reading = self.reading
        assert reading is not None
        self._view.show_probe(self._plane.to_picture(np.array(self.probe)))
        self._controls.show_probe(self.probe)
        text = words.reading_text(reading, self._result, self.pair, self._response_units())
        self._controls.reading.html = prose(text)

    def _probe_dragged(self, point: Floats) -> None:
        place, reach = self._plane.from_picture(point), self._plane.reach
        if np.isfinite(place).all():
            self.probe = tuple(np.clip(place, -reach, reach).round(2).tolist())
        self._paint_probe()

    def _work(self, method: str) -> Callable[[bool | Progress], None]:
        if method not in (*KINDS, "points"):
            raise unknown_name(method, (*KINDS, "points"), "method")
        case = (
            self._what_if.case(self.limit, self.moments) if self._result is None else self._result
        )
        if method != "points":
            return partial(self._what_if.run_method, method, case)
        points = self._what_if.doubtful_points(case, self._plane.grid(), _MORE_RUNS)
        return partial(self._what_if.run_points, case, points)

    def _clicked(self, method: str) -> None:
        self._start_job(method, 0)

    def _start_job(self, method: str, delay: float) -> None:
        work = self._work(method)
        self._job.start("Running the model…", work, lambda _nothing: self._refresh(), delay)

    def _draw(self, figure: "Figure") -> None:
        assert self._view.picture
        curve = self._tail.curve
        axes = figure.subplots(1, 2 if curve else 1, squeeze=False)[0]
        self._view.draw(axes[0])
        if curve:
            curve.draw(axes[1])
        figure.suptitle(self.sentence, fontsize=10, wrap=True)

    def _numbers_shown(self) -> pd.DataFrame:
        return tables.numbers(self._result)

    def _code_lines(self) -> list[str]:
        made = [] if self._what_if.is_cheap else self.results
        given = self._what_if.base
        runs = [f"w.run({kind!r})" for kind in made if self.results[kind] is not given]
        return [self._origin, self._constructor_code("result"), *runs]
