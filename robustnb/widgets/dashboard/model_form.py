"""A problem defined in the page: inputs, formulas and limits, without Python."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import NamedTuple

import ipywidgets

from robustnb._text import quoted
from robustnb.errors import InputError
from robustnb.models.condition import Condition
from robustnb.models.formula import Formula
from robustnb.probability.distribution import Distribution
from robustnb.probability.inputs import Inputs
from robustnb.widgets.dashboard.form_rows import (
    CorrelationRow,
    DesignRow,
    FittedRow,
    FormulaRow,
    InputRow,
    LimitRow,
    Rows,
    field,
)
from robustnb.widgets.parts.browser import Markup, button
from robustnb.widgets.parts.layout import box
from robustnb.widgets.parts.typed import typed_number


class _Preset(NamedTuple):
    inputs: list[InputRow]
    formulas: list[FormulaRow]
    limits: list[str]
    design: list[DesignRow]
    objective: str


def _cantilever() -> _Preset:
    inputs = [
        InputRow("F", "Gumbel (maxima)", "1000", "100", units="N"),
        InputRow("E", "Normal", "70000", "5 %", units="MPa"),
        InputRow("h", "Tolerance", "40", "4 %", "2", units="mm"),
        InputRow("b", "Uniform", "19.5", "20.5", units="mm"),
        InputRow("L", "Constant", "500", units="mm"),
    ]
    formulas = [
        FormulaRow("deflection", "4 * F * L**3 / (E * b * h**3)", "mm"),
        FormulaRow("stress", "6 * F * L / (b * h**2)", "MPa"),
    ]
    design = [DesignRow("h", "25", "50"), DesignRow("b", "10", "30")]
    return _Preset(inputs, formulas, ["deflection > 8"], design, "b * h")


def _beam() -> _Preset:
    inputs = [
        InputRow("E", "Normal", "70", "7", units="GPa"),
        InputRow("F", "Gumbel (maxima)", "1000.023", "100.039", units="N"),
    ]
    formulas = [FormulaRow("deflection", "80 * F / (324 * E * 1.7)", "mm")]
    return _Preset(inputs, formulas, ["deflection > 3"], [DesignRow("E", "40", "120")], "E")


def _plate() -> _Preset:
    inputs = [
        InputRow("t", "Normal", "0.001", "10 %", units="m"),
        InputRow("E", "Normal", "7e10", "10 %", units="Pa"),
    ]
    formula = "pi / 2 * (1 / 2**2 + 1) * t * sqrt(E / (12 * (1 - 0.3**2) * 2800))"
    formulas, design = [FormulaRow("frequency", formula, "Hz")], [DesignRow("t", "5e-4", "2e-3")]
    return _Preset(inputs, formulas, ["frequency < 1.6"], design, "t")


_PRESETS: dict[str, Callable[[], _Preset]] = {
    "Cantilever": _cantilever,
    "Propped beam": _beam,
    "Plate near resonance": _plate,
}


@dataclass(frozen=True)
class Problem:
    inputs: Inputs
    correlation: dict[tuple[str, str], float]
    model: Formula
    limits: tuple[str, ...]

    @property
    def code(self) -> str:
        """Python that makes ``inputs`` and ``model``."""
        entries = "".join(f"    {name!r}: rn.{each!r},\n" for name, each in self.inputs.items())
        correlation = f", correlation={self.correlation!r}" if self.correlation else ""
        return (
            f"inputs = rn.Inputs({{\n{entries}}}{correlation})\n"
            f"model = rn.Formula({self.model.formulas!r}, units={dict(self.model.units)!r})"
        )


class ModelForm:
    """Starts filled in, so that the user edits rather than invents. Several tabs show the one form.

    ``design`` and ``objective`` are not part of ``widget``, since only one tab needs them.
    """

    def __init__(self) -> None:
        self.inputs: Rows[InputRow | FittedRow] = Rows(
            "Inputs", "a std may be given in per cent of the mean, as in 5 %", "input", InputRow
        )
        self.correlations = Rows("Correlations", "between inputs", "correlation", CorrelationRow)
        functions = "+ − * / ** sqrt exp log sin cos tan abs minimum maximum where pi"
        self.formulas = Rows("Responses", functions, "response", FormulaRow)
        self.limits = Rows("Limits", "the design fails if any of these holds", "limit", LimitRow)
        remark = "for an input that scatters, its mean is chosen"
        self.design = Rows("Design variables", remark, "design variable", DesignRow)
        self.objective = field("what is to be least", "", "rn-wide", "such as mass")
        presets = "".join(button(name, name) for name in _PRESETS)
        self.presets = Markup(
            "rn-tools", html=f"Replace all with an example: {presets}", on_click=self.fill
        )
        lists = (self.inputs, self.correlations, self.formulas, self.limits)
        self.widget = box("rn-column", self.presets, *(rows.widget for rows in lists))
        self.fill(next(iter(_PRESETS)))

    def fill(self, preset: str) -> None:
        inputs, formulas, limits, design, self.objective.value = _PRESETS[preset]()
        self.design.replace(design)
        self.inputs.replace(inputs)
        self.correlations.replace([])
        self.formulas.replace(formulas)
        self.limits.replace([LimitRow(limit) for limit in limits])

    def take(self, name: str, distribution: Distribution) -> None:
        """Add a fitted input, in the place of one that has its name."""
        rows, new = self.inputs.filled, FittedRow(name, distribution)
        kept = [new if row.name.value.strip() == name else row for row in rows]
        self.inputs.replace(kept if new in kept else [*kept, new])

    def problem(self) -> Problem:
        inputs, correlation = self._inputs()
        rows = [row.fields for row in self.formulas.filled]
        names = _names((fields[0] for fields in rows), "response")
        formulas = {name: fields[1].value for name, fields in zip(names, rows, strict=True)}
        units = {n: f[2].value.strip() for n, f in zip(names, rows, strict=True) if f[2].value}
        limits = tuple(row.fields[0].value.strip() for row in self.limits.filled)
        for text in limits:
            Condition(text).check_names([*inputs, *formulas])
        return Problem(inputs, correlation, Formula(formulas, units=units), limits)

    def bounds(self) -> dict[str, tuple[float, ...]]:
        """The ``design=`` of ``rn.optimize``."""
        rows = self.design.filled
        names = _names((row.fields[0] for row in rows), "design variable")
        return {name: row.bounds(name) for name, row in zip(names, rows, strict=True)}

    def _inputs(self) -> tuple[Inputs, dict[tuple[str, str], float]]:
        rows = self.inputs.filled
        distributions = {}
        for name, row in zip(_names((r.name for r in rows), "input"), rows, strict=True):
            try:
                distributions[name] = row.distribution()
            except InputError as error:
                raise InputError(f"Input '{name}': {error}") from error
        correlation = {}
        for pair in self.correlations.filled:
            first, second, text = (entry.value.strip() for entry in pair.fields)
            r = typed_number(text, f"The correlation of {quoted([first, second])}")
            if r is None or (first, second) in correlation:
                raise InputError(f"Give {quoted([first, second])} exactly one correlation.")
            correlation[first, second] = r
        return Inputs(distributions, correlation or None), correlation


def _names(fields: Iterable[ipywidgets.Text], noun: str) -> list[str]:
    names = [entry.value.strip() for entry in fields]
    if not names:
        raise InputError(f"The study has no {noun}. Add one.")
    if "" in names:
        raise InputError(f"The {noun} in row {names.index('') + 1} has no name. Give it one.")
    if twice := sorted({name for name in names if names.count(name) > 1}):
        raise InputError(f"More than one {noun} is named {quoted(twice)}. Rename one.")
    return names
