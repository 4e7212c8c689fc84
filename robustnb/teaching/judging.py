"""Compare an answer with the right one and with the usual mistakes."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import combinations
from typing import Any

import numpy as np

from robustnb._text import counted, number
from robustnb.teaching.answers import plain
from robustnb.teaching.question import Question

_TITLES = {"right": "✓ Right.", "wrong": "✗ Not yet.", "blank": "○ No answer yet."}
_CLOSE = 3  # tolerances, within which rounding on the way is the likeliest cause
_UNITS = (100, 1000, 1e6, 1e9)
_NEXT = "Open the next hint under the question."


@dataclass(frozen=True, repr=False)
class Feedback:
    """``verdict`` is "right", "wrong" or "blank". True only if it is "right"."""

    verdict: str
    message: str = ""

    def __bool__(self) -> bool:
        return self.verdict == "right"

    def __repr__(self) -> str:
        return f"{_TITLES[self.verdict]} {self.message}".strip()

    def _repr_markdown_(self) -> str:
        return f"**{_TITLES[self.verdict]}** {self.message}"


def judge(question: Question, answer: Any) -> Feedback:
    """Judge an answer that ``plain`` has made."""
    if answer is None:
        return Feedback("blank", "Replace the `...` with your answer, and run the cell again.")
    expected = plain(question.answer)
    if fault := _wrong_form(answer, expected):
        return Feedback("wrong", fault)
    if _matches(question, answer, expected):
        return Feedback("right", question.solution)
    mistakes = [(message, plain(value)) for message, value in question.mistakes.items()]
    for message, value in [*mistakes, *_usual_mistakes(question.kind, expected)]:
        if _matches(question, answer, value):
            return Feedback("wrong", message)
    advice = _advice(question, answer, expected)
    return Feedback("wrong", f"{advice} {_NEXT}" if question.hints else advice)


def tells_mistakes_apart(question: Question) -> bool:
    """Whether no listed mistake passes for the answer, or for another mistake."""
    values = [plain(value) for value in (question.answer, *question.mistakes.values())]
    return not any(
        _matches(question, later, earlier)
        for earlier, later in combinations(values, 2)
        if isinstance(later, float | str | list)
    )


def _items(value: Any) -> list[Any]:
    return value if isinstance(value, list) else [value]


def _words(value: Any) -> set[str] | None:
    items = _items(value)
    if all(isinstance(item, str) for item in items):
        return {item.strip().casefold() for item in items}
    return None


def _wrong_form(answer: Any, expected: Any) -> str:
    count, wanted = len(_items(answer)), len(_items(expected))
    if _words(expected):
        form = "one word in quotes" if isinstance(expected, str) else "a list of names in quotes"
        fits = _words(answer) is not None and (count == 1 or not isinstance(expected, str))
        return "" if fits else f"The answer is {form}."
    form = "one number" if wanted == 1 else f"a list of {wanted} numbers"
    if isinstance(answer, dict):
        if answer["type"] in ("method", "function"):
            return (
                f"That is a function, and the answer is {form}. Call it, as in `values.mean()`. "
                'In a Dataset, write `result["mean"]` and not `result.mean`.'
            )
        return f"That is a whole `{answer['type']}`. Take {form} out of it."
    if _words(answer):
        return f"That is text, and the answer is {form}. Leave out quotes and units."
    if count != wanted:
        comma = (count, wanted) == (2, 1) and all(item.is_integer() for item in answer)
        return f"That is {counted(count, 'number')}, and the answer is {form}." + (
            " Python writes decimals with a point: `0.5`, not `0,5`." if comma else ""
        )
    if not np.isfinite(answer).all():
        return "That is not finite. Look for a division by zero, or a root or logarithm below zero."
    return ""


def _misses(question: Question, answer: Any, value: Any, slack: float = 1) -> Any:
    size = np.abs(value)
    if question.kind == "probability":
        # Or 1 would pass for 0.999, and look like the wrong tail of any small probability.
        size = np.minimum(size, np.abs(1 - size))
    allowed = np.maximum(question.tolerance * size, question.absolute)
    return ~(np.abs(np.subtract(answer, value)) <= slack * allowed)


def _matches(question: Question, answer: Any, value: Any) -> bool:
    if _words(answer) is not None:
        return _words(answer) == _words(value)
    if _words(value) or isinstance(value, dict | None) or np.shape(value) != np.shape(answer):
        return False
    return bool(np.isfinite(value).all() and not _misses(question, answer, value).any())


def _usual_mistakes(kind: str, expected: Any) -> Iterator[tuple[str, Any]]:
    if _words(expected):
        return
    right = np.asarray(expected)
    wrong = {}
    if kind == "probability":
        wrong = {
            "That is the wrong tail: the probability that it does not happen. `cdf(x)` is the "
            "probability below x, and `sf(x)` that above.": 1 - right,
            "That is in per cent. Give a fraction between 0 and 1.": 100 * right,
            "That is twice too much. Have you counted two tails where one is meant?": 2 * right,
            "That is half of it. Have you counted one tail where two are meant?": right / 2,
        }
    if kind == "std":
        wrong = {
            "That is the variance. The standard deviation is its square root.": right**2,
            "That is one square root too many.": np.sqrt(np.abs(right)),
        }
    wrong["The size is right, but the sign is not."] = -right
    for factor in _UNITS:
        for way, value in (("large", right * factor), ("small", right / factor)):
            wrong[f"That is {factor:,.0f} times too {way}. Check the units."] = value
    if right.ndim:
        wrong["The numbers are right, but in reverse order."] = right[::-1]
    for message, value in wrong.items():
        yield message, value.tolist()


def _advice(question: Question, answer: Any, expected: Any) -> str:
    if (right := _words(expected)) is not None:
        if isinstance(expected, str):
            return "That is not it."
        given = _words(answer) or set()
        return f"Missing: {len(right - given)}. Too many: {len(given - right)}."
    if question.kind == "probability" and not all(0 <= item <= 1 for item in _items(answer)):
        return "A probability lies between 0 and 1."
    if question.kind == "std" and min(_items(answer)) < 0:
        return "A standard deviation is never negative."
    if not _misses(question, answer, expected, _CLOSE).any():
        return "That is close. Keep more digits on the way, and round only at the end."
    if isinstance(expected, list):
        first = int(np.argmax(_misses(question, answer, expected)))
        return f"Number {first + 1} of your list is off."
    return f"{number(answer)} is too {'high' if answer > expected else 'low'}."
