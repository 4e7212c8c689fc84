"""A Python function as a model, and the matching of its arguments to the inputs."""

import inspect
import unicodedata
from collections.abc import Callable, Collection, Mapping
from typing import Any

import numpy as np

from robustnb.errors import InputError, unknown_name


class Model:
    """A function of the inputs, with the way to call it and the units of its responses.

    A plain function is called once a run with floats. A ``vectorized`` one is called with an
    array for each input, one entry a run, and returns arrays with the runs along the first
    axis. ``units`` and ``labels`` map response names to text.

    >>> import robustnb as rn
    >>> spring = rn.Model(lambda F, k: {"u": F / k}, vectorized=True, units={"u": "m"})
    >>> spring(F=10.0, k=200.0)
    {'u': 0.05}
    """

    def __init__(
        self,
        function: Callable[..., Any],
        *,
        vectorized: bool = False,
        units: Mapping[str, str] | None = None,
        labels: Mapping[str, str] | None = None,
    ) -> None:
        if not callable(function):
            is_text = isinstance(function, str | dict)
            raise InputError(
                f"A model must be a function, an rn.Model or an rn.Formula, not "
                f"{type(function).__name__}. "
                + ("Wrap formulas in rn.Formula(...)." if is_text else "The model comes first.")
            )
        if inspect.iscoroutinefunction(function):
            raise InputError("A model cannot be an async function. Define it with a plain def.")
        self._function = function
        self.vectorized: bool = bool(vectorized)
        self.units: dict[str, str] = _texts(units, "units")
        self.labels: dict[str, str] = _texts(labels, "labels")
        if isinstance(function, Model):
            self.vectorized |= function.vectorized
            self.units, self.labels = function.units | self.units, function.labels | self.labels

    def __call__(self, /, **inputs: Any) -> Any:
        return self._function(**inputs)

    def __repr__(self) -> str:
        name = getattr(self._function, "__name__", type(self._function).__name__)
        return f"Model({name}{', vectorized=True' if self.vectorized else ''})"

    def _doubts(self, inputs: Mapping[str, Any]) -> list[str]:
        """Why the model may not hold at these points, given as an array for each input."""
        return []

    def _made_of(self) -> Mapping[str, Any]:
        """The values and functions that settle the responses, by name, for the fingerprint."""
        return {"function": self._function}

    def _keywords(self, inputs: Collection[str], curves: Collection[str] = ()) -> dict[str, str]:
        """The keyword of each input that the model takes. Refuses a model that needs others."""
        if isinstance(self._function, Model):
            return self._function._keywords(inputs, curves)
        function = self._function
        if isinstance(function, np.vectorize):  # It hides the arguments of what it wraps.
            function = function.pyfunc
        try:
            parameters = list(inspect.signature(function).parameters.values())
        except (TypeError, ValueError):  # Some compiled functions do not tell.
            return {name: name for name in inputs}
        # Python rewrites some letters of argument names, such as the micro sign.
        spelled = {unicodedata.normalize("NFKC", name): name for name in inputs}
        spelled.update({name: name for name in inputs})
        kinds = {parameter.kind for parameter in parameters}
        keywords = {name: name for name in inputs if inspect.Parameter.VAR_KEYWORD in kinds}
        for parameter in parameters:
            required = parameter.default is parameter.empty
            if parameter.kind in (parameter.POSITIONAL_OR_KEYWORD, parameter.KEYWORD_ONLY):
                if parameter.name in spelled:
                    keywords[spelled[parameter.name]] = parameter.name
                elif required:
                    raise InputError(
                        f"The model takes each input as an argument of the same name, and needs "
                        f"{parameter.name!r}. {unknown_name(parameter.name, inputs, 'input')}"
                    )
            elif parameter.kind is parameter.POSITIONAL_ONLY and required:
                raise _not_by_name()
        if not keywords and inspect.Parameter.VAR_POSITIONAL in kinds:
            raise _not_by_name()
        return keywords


def as_model(model: Callable[..., Any]) -> Model:
    """The door for every kind of model that a user may give."""
    return model if isinstance(model, Model) else Model(model)


def _not_by_name() -> InputError:
    return InputError(
        "The model takes its arguments by position only, but inputs are passed by name. "
        "Wrap it, as in lambda E, F: function(E, F)."
    )


def _texts(texts: Mapping[str, str] | None, option: str) -> dict[str, str]:
    if texts is None:
        return {}
    if not isinstance(texts, Mapping) or not all(
        isinstance(text, str) for pair in texts.items() for text in pair
    ):
        raise InputError(f"{option}= must map response names to text, as in {{'y': '...'}}.")
    return dict(texts)
