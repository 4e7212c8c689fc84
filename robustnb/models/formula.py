"""A model written as text: the only kind that is safe to take from a browser."""

from collections.abc import Collection, Mapping
from typing import Any

from robustnb.errors import InputError, unknown_name
from robustnb.models.expression import Expression
from robustnb.models.model import Model
from robustnb.models.responses import BARE_RESPONSE, check_not_taken


class Formula(Model):
    """Responses as arithmetic on the inputs. The text is parsed, and never run as Python.

    Formulas may hold numbers, names, ``+ - * / **``, comparisons, ``and or not``, ``pi`` and
    functions such as ``sqrt exp log sin cos tan abs minimum maximum where``. A name that is no
    identifier goes in backticks. A formula may use those before it, and a single text is the
    response ``y``.

    >>> import robustnb as rn
    >>> bar = rn.Formula({"stress": "F / A", "g": "`yield stress` - stress"}, units={"g": "MPa"})
    >>> bar(F=5000, A=25, **{"yield stress": 235})
    {'stress': 200.0, 'g': 35.0}
    """

    def __init__(
        self,
        formulas: str | Mapping[str, str],
        *,
        units: Mapping[str, str] | None = None,
        labels: Mapping[str, str] | None = None,
    ) -> None:
        self._sheet = _Sheet({BARE_RESPONSE: formulas} if isinstance(formulas, str) else formulas)
        super().__init__(self._sheet, vectorized=True, units=units, labels=labels)
        for name in (*self.units, *self.labels):
            if name not in self._sheet.expressions:
                raise unknown_name(name, self._sheet.expressions, "response")

    @property
    def formulas(self) -> dict[str, str]:
        """The text of each response."""
        return {name: expression.text for name, expression in self._sheet.expressions.items()}

    def __repr__(self) -> str:
        options = {"units": self.units, "labels": self.labels}
        given = "".join(f", {option}={texts!r}" for option, texts in options.items() if texts)
        return f"Formula({self.formulas!r}{given})"

    def _keywords(self, inputs: Collection[str], curves: Collection[str] = ()) -> dict[str, str]:
        check_not_taken(self._sheet.expressions, inputs)
        known = dict.fromkeys(inputs)
        used: set[str] = set()
        for response, expression in self._sheet.expressions.items():
            used.update(expression.used_names(known, "input"))
            known[response] = None
        for name in used.intersection(curves):
            raise InputError(
                f"A formula takes one number a run, but input {name!r} is a curve or a field. "
                "Write the model as a Python function."
            )
        return {name: name for name in inputs if name in used}


class _Sheet:
    """Formulas that are worked out from top to bottom."""

    def __init__(self, formulas: Mapping[str, str]) -> None:
        if not isinstance(formulas, Mapping) or not formulas:
            raise InputError(
                "rn.Formula needs a text, or response names with their texts, as in {'g': 'R - S'}."
            )
        self.expressions: dict[str, Expression] = {}
        for response, text in formulas.items():
            if not isinstance(response, str) or not response.strip():
                raise InputError(f"{response!r} cannot name a response. Give it a name in text.")
            expression = Expression(text)
            for name in expression.names:
                if name == response:
                    raise InputError(
                        f"The formula for {response!r} uses {name!r} itself. If that is an input, "
                        "give the response another name, as in rn.Formula({'result': ...})."
                    )
                if name in formulas and name not in self.expressions:
                    raise InputError(
                        f"The formula for {response!r} uses {name!r} before it is defined. "
                        f"Put the formula for {name!r} first."
                    )
            self.expressions[response] = expression

    def __call__(self, /, **values: Any) -> dict[str, Any]:
        for response, expression in self.expressions.items():
            result = expression.compute(values)
            values[response] = result if result.ndim else float(result)
        return {response: values[response] for response in self.expressions}
