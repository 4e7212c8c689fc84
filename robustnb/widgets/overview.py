"""The first look at a study: its findings, each with its picture, and all histograms."""

from collections.abc import Iterable, Mapping
from html import escape
from numbers import Integral
from typing import TYPE_CHECKING, Any

import ipywidgets
import numpy as np
import pandas as pd
import traitlets
import xarray as xr

from robustnb._text import counted, listing, number, percent, with_units
from robustnb.errors import InputError, collect_warnings
from robustnb.plots.anthill import anthill
from robustnb.plots.histogram import Histogram, histogram
from robustnb.plots.limits import SIDES, limit_condition, limits_of, with_limit
from robustnb.robustness.assess import assess
from robustnb.robustness.describe import describe
from robustnb.robustness.exceedance import exceedance
from robustnb.robustness.finding import Assessment, Finding
from robustnb.samples.run_table import run_table
from robustnb.samples.targets import target_distributions
from robustnb.widgets.parts.anthill_view import AnthillView
from robustnb.widgets.parts.browser import Markup, button, clipped, pager, prose
from robustnb.widgets.parts.histogram_card import histogram_card
from robustnb.widgets.parts.histogram_view import HistogramView
from robustnb.widgets.parts.layout import box, control, set_on_stage, set_visible
from robustnb.widgets.parts.limits import checked_limits
from robustnb.widgets.parts.typed import typed_number
from robustnb.widgets.study_widget import StudyWidget

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_CARDS_A_PAGE = 24
_SIGNS = {"high": "▲", "medium": "◆", "low": "●"}
# Runs that may be wrong data. Runs over a limit or on a second branch are real, and stay.
_SUSPECT_KINDS = ("outliers", "duplicate_runs")


class Overview(StudyWidget):
    """What scatters, and what is suspicious.

    ``limits`` and ``nominal`` are those of ``rn.assess``, and ``result`` is its assessment.
    Setting ``finding`` opens that finding's picture; setting ``variable`` opens a histogram, on
    which dragging a line changes ``limits``.

    >>> import robustnb as rn
    >>> samples = rn.sample({"x": rn.Uniform(lower=1, upper=2)}, 40, rng=1)
    >>> runs = rn.evaluate(lambda x: 2 * x, samples)
    >>> w = rn.widgets.Overview(runs, limits=["y > 3.5"])
    >>> len(w.result.of_kind("exceedance")[0].runs)
    10
    """

    limits = traitlets.Any((), help="Conditions that say what goes wrong.")
    nominal = traitlets.Any(None, help="The responses of the nominal run, by name.")
    variable = traitlets.Any(None, help="The name of the large histogram.")
    finding = traitlets.Any(None, help="The place in the findings of the one that is open.")

    _state = ("limits", "nominal", "variable", "finding")

    def __init__(
        self,
        runs: xr.Dataset,
        *,
        limits: str | Iterable[str] | None = (),
        nominal: Mapping[str, float] | None = None,
        variable: str | None = None,
        finding: int | None = None,
    ) -> None:
        super().__init__(runs)
        guard = self._guard
        self._findings = Markup("rn-list rn-findings", on_click=guard(self._finding_clicked))
        self._histogram = HistogramView(
            guard(self._preview_limit), guard(self._set_limit), guard(self._select_range)
        )
        self._anthill = AnthillView(guard(self._select))
        self._caption = Markup("rn-caption rn-statistics")
        self._cards = Markup("rn-cards", on_click=guard(self._card_clicked))
        self._page_of_cards = 0
        menu = self._variable_menu("Histogram of")
        self._limit_fields = {
            side: control(
                ipywidgets.Text,
                f"{side.capitalize()} limit",
                "rn-short",
                placeholder="none",
                continuous_update=False,
            )
            for side in SIDES
        }
        for side, field in self._limit_fields.items():
            field.observe(guard(lambda change, side=side: self._type_limit(side, change)), "value")
        self._histogram_controls = box("rn-row", menu, box("rn-row", *self._limit_fields.values()))
        picture = box(
            "rn-column rn-picture",
            self._histogram_controls,
            self._caption,
            self._histogram.widget,
            self._anthill.widget,
        )
        self._body.children = [box("rn-split rn-overview", self._findings, picture), self._cards]
        self._bind("variable", menu)
        self._start(limits=limits, nominal=nominal, variable=variable)
        self._repaint_on("variable", self._open_variable)
        self._repaint_on("finding", self._open_finding)
        self._refresh_on("limits", "nominal")
        if self.result and (finding is not None or variable is None):
            self.finding = finding or 0

    @property
    def statistics(self) -> xr.Dataset | None:
        """The Dataset of ``rn.describe`` behind the histograms."""
        return None if self.result is None else self._statistics

    @traitlets.validate("limits")
    def _check_limits(self, proposal: Any) -> tuple[str, ...]:
        limits = proposal.value if isinstance(proposal.value, str) else proposal.value or ()
        return checked_limits(limits, self._selection.runs)

    @traitlets.validate("nominal")
    def _check_nominal(self, proposal: Any) -> dict[str, float] | None:
        if proposal.value is None:
            return None
        if not isinstance(proposal.value, Mapping):
            raise InputError("nominal takes the nominal run's responses, as in {'stress': 212}.")
        scalars = {name: value for name, value in proposal.value.items() if np.size(value) == 1}
        return {self._known(name): float(np.ravel(value)[0]) for name, value in scalars.items()}

    @traitlets.validate("variable")
    def _check_variable(self, proposal: Any) -> str | None:
        return None if proposal.value is None else self._known(proposal.value)

    @traitlets.validate("finding")
    def _check_finding(self, proposal: Any) -> int | None:
        place, count = proposal.value, len(self.result or ())
        if place is not None and not (isinstance(place, Integral) and 0 <= int(place) < count):
            raise InputError(f"There is no finding {place!r}: there are {count}, counted from 0.")
        return place if place is None else int(place)

    def _compute(self) -> Assessment:
        self._table = run_table(self.runs, fewest=2, purpose="An overview")
        self._targets = target_distributions(self.runs)
        self._statistics = describe(self.runs)
        return assess(self.runs, limits=list(self.limits), nominal=self.nominal)

    def _refresh(self) -> None:
        # The findings are ranked anew, so the open one is looked for by what it is about.
        before = self._open() if self.result else None
        self._result = None
        self.finding = None
        super()._refresh()
        for place, finding in enumerate(self.result or ()):
            if before and (finding.kind, finding.view) == (before.kind, before.view):
                self.finding = place
                break

    def _open(self) -> Finding | None:
        return None if self.finding is None else self.result[self.finding]

    def _paint(self) -> None:
        table, findings = self._table, self.result.findings
        inputs = int(table.is_input.sum())
        serious = [finding.title for finding in findings if finding.severity == "high"]
        study = (
            f"{counted(len(table.runs), 'run')} of {counted(inputs, 'input')} and "
            f"{counted(len(table.names) - inputs, 'response')}"
        )
        verdict = "none of them serious."
        if serious:
            verdict = f"{len(serious)} serious ({serious[0]}{', …' * (len(serious) > 1)})."
        found = f"{counted(len(findings), 'finding')}, {verdict}"
        self._say(f"{study}: {found if findings else 'nothing stands out.'}")
        if self.variable is None:
            self.variable = table.names[inputs % len(table.names)]
        self._paint_pictures()

    def _open_variable(self) -> None:
        finding = self._open()
        if finding and finding.view != (self.variable,):
            self.finding = None
        else:
            self._paint()

    def _open_finding(self) -> None:
        finding = self._open()
        if finding and len(finding.view) == 1 and finding.view != (self.variable,):
            self.variable = finding.view[0]
        else:
            self._paint_pictures()

    def _shows_anthill(self) -> bool:
        finding = self._open()
        return finding is not None and len(finding.view) == 2

    def _paint_pictures(self) -> None:
        finding, is_pair = self._open(), self._shows_anthill()
        set_on_stage(self._anthill.widget, is_pair)
        set_on_stage(self._histogram.widget, not is_pair)
        set_visible(self._histogram_controls, not is_pair)
        if finding and is_pair:
            self._anthill.show(anthill(self.runs, *finding.view), self.selected)
            self._caption.html = f"<h4>{clipped(finding.title)}</h4>"
        else:
            self._paint_statistics(self.limits)
            for field, limit in zip(self._limit_fields.values(), self._limits(), strict=True):
                field.value = _field_text(limit)
        self._paint_findings()
        self._highlight()

    def _highlight(self) -> None:
        if self._shows_anthill():
            self._anthill.highlight(self.selected)
        else:
            self._histogram.show(self._histogram_of(self.variable))
        self._paint_cards()

    def _limits(self) -> tuple[float | None, float | None]:
        return limits_of(self.limits, self.variable)

    def _histogram_of(self, name: str) -> Histogram:
        return histogram(
            self._table.columns[self._table.position(name)].title,
            self._table.column(name),
            np.isin(self._table.runs, self.selected),
            target=self._targets.get(name),
            limits=limits_of(self.limits, name),
        )

    def _paint_statistics(self, limits: tuple[str, ...]) -> None:
        row = self._statistics.sel(variable=self.variable)
        units, std = row["units"].item(), float(row["std"])
        low, high = (number(end, resolution=std) for end in row["mean_interval"].values)
        mean = with_units(float(row["mean"]), units, resolution=std)
        cv = "has no meaning, as the mean is near zero"
        if row["cv_defined"]:
            ends = " to ".join(percent(end) for end in row["cv_interval"].values)
            cv = f"<b>{percent(float(row['cv']))}</b> ({ends})"
        lines = [
            f"Mean <b>{escape(mean)}</b> (95 %: {low} to {high}), "
            f"std <b>{escape(with_units(std, units, 3))}</b>, CV {cv}"
        ]
        with collect_warnings():  # the notes under the picture already say them
            conditions = (limit_condition(limits, self.variable, side) for side in SIDES)
            lines += [prose(exceedance(self.runs, text).message) for text in conditions if text]
        self._caption.html = "<br>".join(lines)

    def _paint_findings(self) -> None:
        rows = []
        for place, finding in enumerate(self.result):
            sign = f"{_SIGNS[finding.severity]} {finding.severity}"
            text = (
                f'<span class="rn-severity rn-{finding.severity}">{sign}</span>'
                f"<b>{escape(finding.title)}</b><span>{prose(finding.message)}</span>"
            )
            row = button(f"open:{place}", text, style="rn-finding", pressed=place == self.finding)
            if finding.runs:
                runs = f"run{'s' * (len(finding.runs) > 1)} {listing(finding.runs, 3)}"
                runs = runs if len(finding.runs) <= 3 else f"these {len(finding.runs):,} runs"
                actions = button(f"select:{place}", f"Select {runs}")
                if finding.kind in _SUSPECT_KINDS:
                    actions = button(f"leave-out:{place}", f"Leave out {runs}") + actions
                row += f'<div class="rn-actions">{actions}</div>'
            rows.append(f'<div class="rn-entry">{row}</div>')
        nothing = (
            '<p class="rn-muted">Nothing stands out. Set a limit to see how often it breaks.</p>'
        )
        self._findings.html = (
            f"<h4>Findings<small>click one for its picture</small></h4>{''.join(rows) or nothing}"
        )

    def _card_order(self) -> list[int]:
        return np.argsort(self._table.is_input, kind="stable").tolist()

    def _paint_cards(self) -> None:
        first = self._page_of_cards * _CARDS_A_PAGE
        mean, std, cv = (self._statistics[key].values for key in ("mean", "std", "cv"))
        cards = []
        for place in self._card_order()[first : first + _CARDS_A_PAGE]:
            column = self._table.columns[place]
            card = histogram_card(
                column, self._histogram_of(column.name), mean[place], std[place], cv[place]
            )
            is_open = column.name == self.variable and not self._shows_anthill()
            cards.append(button(f"card:{place}", card, style="rn-card", pressed=is_open))
        pages = pager(self._page_of_cards, _CARDS_A_PAGE, len(self._table.names), "Variables")
        self._cards.html = (
            f"<h4>What scatters<small>responses first</small>{pages}</h4>"
            f'<div class="rn-grid">{"".join(cards)}</div>'
        )

    def _finding_clicked(self, key: str) -> None:
        action, _, place = key.partition(":")
        runs = self.result[int(place)].runs
        if action == "leave-out":
            self._selection.leave_out(runs)
            return
        self.finding = int(place)
        if action == "select":
            self.selected = runs

    def _card_clicked(self, key: str) -> None:
        action, _, place = key.partition(":")
        if action == "page":
            self._page_of_cards = int(place)
            self._paint_cards()
        else:
            self.variable, self.finding = self._table.names[int(place)], None

    def _preview_limit(self, side: str, limit: float) -> None:
        self._paint_statistics(with_limit(self.limits, self.variable, side, limit))

    def _set_limit(self, side: str, limit: float | None) -> None:
        self.limits = with_limit(self.limits, self.variable, side, limit)

    def _type_limit(self, side: str, change: Any) -> None:
        if change.new != _field_text(self._limits()[SIDES.index(side)]):
            self._set_limit(side, typed_number(change.new, f"The {side} limit"))

    def _select_range(self, ends: tuple[float, float] | None) -> None:
        values = self._table.column(self.variable)
        self._select(self._table.runs[(values >= ends[0]) & (values <= ends[1])] if ends else ())

    def _draw(self, figure: "Figure") -> None:
        axes = figure.subplots()
        finding = self._open()
        figure.set_size_inches(7.5, 4.2)
        axes.set_title(finding.title if finding else "", wrap=True)
        if self._shows_anthill() and self._anthill.plot:
            self._anthill.plot.draw(axes, self.selected)
        else:
            self._histogram_of(self.variable).draw(axes)

    def _numbers_shown(self) -> pd.DataFrame:
        found = self._statistics
        table = {key: found[key].values for key in ("variable", "role", "units", "count")}
        for key in ("mean", "std", "cv"):
            low, high = found[f"{key}_interval"].values.T
            table |= {key: found[key].values, f"{key} low": low, f"{key} high": high}
        return pd.DataFrame(table | {key: found[key].values for key in ("min", "max")})

    def _saved_traits(self) -> tuple[str, ...]:
        return "variable", "finding"

    def _code_lines(self) -> list[str]:
        lines = super()._code_lines()
        if (
            self.excluded and self.finding is not None
        ):  # Its place is among the kept runs' findings.
            lines[2] = self._constructor_code("runs", but=("finding",))
            lines.append(f"w.finding = {self.finding}")
        return lines

    def _analysis_code(self, runs: str) -> str:
        nominal = f", nominal={self.nominal!r}" if self.nominal else ""
        return f"rn.assess({runs}, limits={list(self.limits)!r}{nominal})"


def _field_text(limit: float | None) -> str:
    return "" if limit is None else number(limit, 15)
