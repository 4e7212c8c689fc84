"""Sliders on a function that draws, for trying an idea out."""

from collections.abc import Callable, Mapping, Sequence
from typing import TYPE_CHECKING, Any

import ipywidgets
import pandas as pd
import traitlets

from robustnb.errors import InputError, unknown_name
from robustnb.teaching.widgets.sketch import Sketch, SketchView, draw, numbers
from robustnb.widgets.analysis_widget import AnalysisWidget
from robustnb.widgets.parts.layout import box, control

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class Experiment(AnalysisWidget):
    """Calls ``function(plot, **values)`` whenever a control moves, and shows what it draws.

    The function returns the sentence above the picture. Each keyword lists the values of one
    control, starting at the first: numbers give a slider, and words a menu.

    >>> def power(plot, n):
    ...     plot.line([0, 1, 2], [0, 1, 2**n])
    ...     return f"Twice the length gives {2**n} times the deflection."
    >>> w = Experiment(power, n=[1, 2, 3])
    >>> w.values = {"n": 3}
    >>> w.sentence
    'Twice the length gives 8 times the deflection.'
    """

    values = traitlets.Dict(help="The value of each control. Those left out keep theirs.")

    def __init__(self, function: Callable[..., str], /, **controls: Sequence[Any]) -> None:
        if bad := [k for k, v in controls.items() if isinstance(v, str) or not _listed(v)]:
            raise InputError(f"List the values of '{bad[0]}', as in {bad[0]}=[1, 2, 5].")
        super().__init__()
        self._function = function
        self._options = {name: _listed(options) for name, options in controls.items()}
        self._controls = {name: self._control(name) for name in controls}
        self._view = SketchView()
        self._row = box("rn-row", *self._controls.values())
        # Above the body, which is hidden after an error: the controls are the way out of it.
        self.children = [*self.children[:-2], self._row, *self.children[-2:]]
        self._body.children = [self._view.widget]
        self._start(values={name: options[0] for name, options in self._options.items()})
        self.observe(self._guard(self._follow), "values")

    def _control(self, name: str) -> ipywidgets.ValueWidget:
        options = self._options[name]
        if all(isinstance(option, int | float) for option in options):
            kind, entries = ipywidgets.SelectionSlider, [(f"{v:g}", v) for v in sorted(options)]
        else:
            kind, entries = ipywidgets.Dropdown, [(str(option), option) for option in options]
        caption = name.replace("_", " ")
        made = control(kind, caption, "rn-experiment", options=entries, value=options[0])
        made.observe(lambda change: setattr(self, "values", {name: change.new}), "value")
        return made

    @traitlets.validate("values")
    def _complete(self, proposal: Mapping[str, Any]) -> dict[str, Any]:
        for name, value in proposal["value"].items():
            if name not in self._options:
                raise unknown_name(name, self._options, "control")
            if value not in self._options[name]:
                raise InputError(
                    f"'{name}' cannot be {value!r}. Take one of {self._options[name]}."
                )
        return {**self.values, **proposal["value"]}

    def _follow(self, _change: object) -> None:
        for name, value in self.values.items():
            self._controls[name].value = value
        self._refresh()

    def _compute(self) -> pd.DataFrame:
        self._sketch = Sketch()
        try:
            self._say(str(self._function(self._sketch, **self.values) or ""))
        except InputError:
            raise
        except Exception as error:
            raise InputError(
                f"The experiment's function raised {type(error).__name__}: {error}"
            ) from error
        return numbers(self._sketch)

    def _paint(self) -> None:
        self._view.show(self._sketch)

    def _draw(self, figure: "Figure") -> None:
        draw(self._sketch, figure)

    def _numbers_shown(self) -> pd.DataFrame:
        return self._result

    def _code_lines(self) -> list[str]:
        name = getattr(self._function, "__name__", "function")
        controls = "".join(f", {key}={options!r}" for key, options in self._options.items())
        return [f"w = rn.teaching.Experiment({name}{controls})", f"w.values = {self.values!r}"]


def _listed(options: Any) -> list[Any]:
    try:
        return [option.item() if hasattr(option, "item") else option for option in options]
    except TypeError:
        return []
