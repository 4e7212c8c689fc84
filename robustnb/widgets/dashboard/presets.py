"""Problems in formulas that fill the form, so that the user edits rather than invents."""

from collections.abc import Callable
from typing import NamedTuple

from robustnb.widgets.dashboard.form_rows import DesignRow, FormulaRow, InputRow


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


PRESETS: dict[str, Callable[[], _Preset]] = {
    "Cantilever": _cantilever,
    "Propped beam": _beam,
    "Plate near resonance": _plate,
}
