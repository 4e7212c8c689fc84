"""From measured values to a distribution: the families ranked, drawn, and moved by hand."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
import traitlets
import xarray as xr
from numpy.typing import ArrayLike

from robustnb.errors import InputError, unknown_name, warn
from robustnb.plots.fit import VIEWS
from robustnb.probability.distribution import Distribution
from robustnb.probability.fitting.catalogue import PARAMETERS, named_families
from robustnb.probability.fitting.result import Fits
from robustnb.samples.sample_set import quantities, run_numbers, storage_key
from robustnb.widgets.analysis_widget import Choice
from robustnb.widgets.distribution_fit import measurements
from robustnb.widgets.distribution_fit.chosen_fit import ChosenFit
from robustnb.widgets.distribution_fit.fit_job import FitJob
from robustnb.widgets.distribution_fit.panel import FitPanel
from robustnb.widgets.distribution_fit.pictures import FitPictures
from robustnb.widgets.distribution_fit.source import FitSource
from robustnb.widgets.distribution_fit.tables import ranking_html, ranking_table
from robustnb.widgets.parts.browser import Markup
from robustnb.widgets.parts.layout import box, set_visible
from robustnb.widgets.selection import RunNumbers, Selection
from robustnb.widgets.study_widget import StudyWidget

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class _RunOuts(RunNumbers):
    """Refuses a column of tags such as 1 and 2, which would pass for the runs 1 and 2."""

    def validate(self, owner: Selection, value: Any) -> tuple[int, ...]:
        marks = np.ravel(value)
        if marks.dtype.kind in "iuf" and len(np.unique(marks)) < len(marks):
            raise InputError(
                "censored takes one True or False for each value, or the numbers of the "
                "run-outs. Compare a tag with its code, as in censored=(tag == 2)."
            )
        return super().validate(owner, value)


class DistributionFit(StudyWidget):
    """Which distribution describes these values, and how much the choice matters in the tails.

    ``data`` is a sample set, plain numbers, or nothing, to paste numbers in. ``censored``,
    ``families`` and ``discrete`` are those of ``rn.fit_distribution``, and ``result`` is its
    ranking. ``distribution`` is what is drawn, ready for ``rn.Inputs``.

    >>> import robustnb as rn
    >>> w = rn.widgets.DistributionFit([9.6, 9.7, 9.8, 9.9, 10.0, 10.05, 10.1, 10.15, 10.3, 10.4])
    >>> w.family = "normal"
    >>> w.parameters = {"std": 0.5}
    >>> round(w.distribution.mean, 6), w.distribution.std
    (10.0, 0.5)
    """

    # Unlike Any, these reach their validators with None too.
    variable: Any = traitlets.TraitType(None, help="The name of the column that is fitted.")
    pasted = traitlets.Unicode(help="Numbers as text, which are fitted in place of the data.")
    censored = _RunOuts(help="The numbers of the runs whose real value is larger.")
    families = traitlets.Any(None, help="The families to fit; None for all.")
    discrete = traitlets.Any(None, help="Whether only separate values occur; None to guess.")
    family: Any = traitlets.TraitType(None, help="The family shown; set None to follow the best.")
    parameters: Any = traitlets.TraitType(
        {}, help="The parameters set by hand; empty at the optimum."
    )
    view = Choice(VIEWS, help="The picture beside the histogram.")

    _state = ("variable", "censored", "families", "discrete", "family", "view")

    def __init__(
        self,
        data: xr.Dataset | ArrayLike | None = None,
        *,
        variable: str | None = None,
        censored: ArrayLike | None = None,
        families: str | Iterable[str] | None = None,
        discrete: bool | None = None,
        family: str | None = None,
        view: str = "paper",
    ) -> None:
        self._given = self._source = measurements.given(data)
        self._is_settling = False
        self._wanted: str | None = None
        self._use: Callable[[str, Distribution], object] | None = None
        super().__init__(self._given.runs)
        self._selection.origin = self._given.code or self._selection.origin
        self._given_selection = self._selection  # kept alive while pasted numbers are shown
        guard = self._guard
        self._job = FitJob(self._notice, self._refresh)
        self._controls = FitSource(self._notice, self._choose, data is not None)
        self._controls.offer(self._given.runs, "")
        self._pictures = FitPictures(guard(self._brushed), guard(partial(setattr, self, "view")))
        self._ranking = Markup("rn-ranking", on_click=guard(partial(setattr, self, "family")))
        self._panel = FitPanel(self._notice, self._slid, self._panel_clicked)
        tables = box("rn-split rn-fit-tables", self._ranking, self._panel.widget)
        self._body.children = [self._pictures.widget, tables]
        *head, bar, body, footer = self.children
        self._status = box("rn-row rn-fit-status", bar, self._job)
        self.children = [*head, self._controls.widget, self._status, body, footer]
        self.add_class("rn-fit")
        options = {"censored": censored, "families": families, "discrete": discrete}
        self._start(variable=variable, **options, family=family, view=view)
        self._follow("pasted", self._change_source)
        self._follow("variable", self._change_variable)
        self._follow(list(options), self._refresh)
        self._follow("family", self._change_family)
        self._follow("parameters", self._move)
        self._repaint_on("view", self._highlight)

    @property
    def distribution(self) -> Distribution:
        """The chosen family at its optimum, or as it was set by hand."""
        if self.result is None:
            raise InputError(f"There is no distribution yet. {self.error or self.sentence}")
        return self._chosen.moved(self.parameters)

    def close(self) -> None:
        if hasattr(self, "_job"):  # not if the data were refused
            self._job.cancel()
        super().close()

    def _offer(self, callback: Callable[[str, Distribution], object]) -> None:
        """Show the button "Use as an input", which calls ``callback(name, distribution)``."""
        self._use = callback
        self._move()

    @traitlets.validate("variable")
    def _check_variable(self, proposal: Any) -> str | None:
        if proposal.value is None:
            return next(iter(self._variables), None)
        return self._known(proposal.value)

    @traitlets.validate("pasted")
    def _check_pasted(self, proposal: Any) -> str:
        text = str(proposal.value) if proposal.value.strip() else ""
        self._source = measurements.pasted(text) if text else self._given
        return text

    @traitlets.validate("families")
    def _check_families(self, proposal: Any) -> tuple[str, ...] | None:
        return tuple(named_families(proposal.value)) or None

    @traitlets.validate("family")
    def _check_family(self, proposal: Any) -> str | None:
        name = proposal.value
        if name is not None and self.result is not None:
            self.result[name]  # raises with the reason why it could not be fitted
        elif name is not None and name not in list(PARAMETERS):
            raise unknown_name(name, PARAMETERS, "family")
        name = name if name is None else str(name)
        if not self._is_settling:
            self._wanted = name
        return name or (None if self.result is None else self.result.best_family)

    @traitlets.validate("parameters")
    def _check_parameters(self, proposal: Any) -> dict[str, float]:
        values = {} if proposal.value is None else proposal.value
        if not isinstance(values, Mapping):
            raise InputError(f"parameters takes a dict, as in {{'std': 2}}, not {values!r:.60}.")
        if values:
            self.distribution  # noqa: B018  (raises if there is none)
            self._chosen.moved(values)
            self._wanted = self.family
        return {name: float(value) for name, value in values.items()}

    def _follow(self, names: str | list[str], action: Callable[[], None]) -> None:
        guarded = self._guard(action)
        self.observe(lambda _change: None if self._is_settling else guarded(), names)

    @contextmanager
    def _settling(self) -> Iterator[None]:
        """Set traits as the consequence of a change, without a repaint for each."""
        before, self._is_settling = self._is_settling, True
        try:
            yield
        finally:
            self._is_settling = before

    def _change_source(self) -> None:
        self._result = None
        with self._settling():
            self._link(self._source.runs)
            self.variable = None
        self._selection.origin = self._source.code or self._selection.origin
        self._controls.offer(self._source.runs, self.pasted)
        self._change_variable()

    def _change_variable(self) -> None:
        self._result = self._wanted = None
        with self._settling():
            self.censored, self.discrete = self._source.run_outs, None
            self.family, self.parameters = None, {}
        self._refresh()

    def _change_family(self) -> None:
        with self._settling():
            self.parameters = {}
        if self.result is not None:
            self._paint()

    def _link(self, runs: xr.Dataset) -> None:
        """Turn to another sample set, and share its selection from here on."""
        for link in self._links:
            link.unlink()
        self._selection = Selection.of(runs)
        self._run_numbers = self._selection._run_numbers
        self._variables = [name for name, each in quantities(runs).items() if each.is_scalar]
        self._links = [
            traitlets.link((self._selection, name), (self, name))
            for name in ("selected", "excluded")
        ]

    def _refresh(self) -> None:
        if self._is_settling:
            return
        self._job.cancel()
        # After a change of source, the link hears of a change later than this method does.
        self._selection.excluded = self.excluded
        if self.variable is None:
            self._result, self._warnings, self._runs = None, [], self._selection.kept()
            self._body.add_class("rn-offstage")
            self._say("Paste measured values to see which distribution describes them.")
            self._paint_frame()
        else:
            super()._refresh()

    def _compute(self) -> Fits:
        warn(*self._source.notes)
        numbers = run_numbers(self.runs)
        fits = self._job.fit(
            self.runs[storage_key(self.variable)],
            censored=np.isin(numbers, self.censored) if self.censored else None,
            families=self.families,
            discrete=self.discrete,
        )
        family = self._wanted if self._wanted and self._wanted in fits else fits.best_family
        if self._wanted not in (None, family):
            warn(f"'{self._wanted}' is not among the fits, so '{family}' is shown.")
        with self._settling():
            if family != self.family:
                self.family, self.parameters = family, {}
        self._numbers = numbers[fits._data.rows]
        self._pictures.take(quantities(self.runs)[self.variable].title, fits._data)
        return fits

    def _paint(self) -> None:
        self._chosen = ChosenFit(self.result, self.family)
        try:
            self._chosen.moved(self.parameters)
        except InputError:  # the other parameters have moved with the data
            with self._settling():
                self.parameters = {}
        self._ranking.html = ranking_html(self._chosen)
        self._panel.show(self._chosen)
        self._highlight()
        self._move()

    def _highlight(self) -> None:
        selected = np.isin(self._numbers, self.selected)
        self._pictures.show(self._chosen, self.distribution, self.view, selected)

    def _move(self) -> None:
        if self.result is not None:
            current = self.distribution
            self._pictures.move(current)
            self._panel.move(current, offered=self._use is not None)
            self._say(self._chosen.sentence(self.variable, current))
            self._paint_frame()

    def _paint_frame(self) -> None:
        if self._is_settling:
            return
        super()._paint_frame()
        is_discrete = self.discrete if self.result is None else self.result.best.is_discrete
        self._controls.show(self.variable, self.censored, bool(is_discrete))
        if self._source.code:  # plain numbers are no runs
            self._selection_bar.html = self._selection_bar.html.replace(" run", " value")
        set_visible(self._status, self.variable is not None)

    def _choose(self, name: str, value: object) -> None:
        is_repeated = getattr(self, name) == value
        setattr(self, name, value)
        if is_repeated and self.result is None:
            self._refresh()  # or the gesture would only wipe the error away

    def _brushed(self, ends: tuple[float, float] | None) -> None:
        values = self.result._data.values
        self._select(self._numbers[(values >= ends[0]) & (values <= ends[1])] if ends else ())

    def _slid(self, name: str, value: float) -> None:
        self.parameters = {**self.parameters, name: value}

    def _panel_clicked(self, key: str) -> None:
        if key == "optimum":
            self.parameters = {}
        elif self._use:
            self._use(self.variable, self.distribution)

    def _draw(self, figure: "Figure") -> None:
        self._pictures.draw(figure)

    def _numbers_shown(self) -> pd.DataFrame:
        return ranking_table(self.result, self.variable)

    def _analysis_code(self, runs: str) -> str:
        arguments = [f"{runs}[{storage_key(self.variable)!r}]"]
        if self.censored:
            places = np.flatnonzero(np.isin(run_numbers(self.runs), self.censored)).tolist()
            count = self.runs.sizes["sample"]
            arguments += [f"censored=[place in {set(places)} for place in range({count})]"]
        options = {"families": self.families, "discrete": self.discrete}
        arguments += [f"{name}={value!r}" for name, value in options.items() if value is not None]
        return f"rn.fit_distribution({', '.join(arguments)})"

    def _saved_traits(self) -> tuple[str, ...]:
        return "pasted", *self._state, "parameters"

    def _code_lines(self) -> list[str]:
        if self.variable is None:
            return ["w = rn.widgets.DistributionFit()"]
        lines = super()._code_lines()
        if self.parameters:
            lines += [f"w.parameters = {self.parameters!r}"]
        return lines + ([] if self.result is None else [f"distribution = rn.{self.distribution!r}"])
