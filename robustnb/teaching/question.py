"""What a lecturer writes: a function that draws a student's numbers and returns a question."""

import hashlib
import math
import unicodedata
from collections.abc import Callable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field
from typing import Any

import numpy as np

from robustnb.errors import InputError, unknown_name
from robustnb.teaching.answers import plain

_KINDS = ("number", "probability", "std")


@dataclass(frozen=True)
class Question:
    """A question with one student's numbers. All texts are Markdown.

    ``answer`` is a number, a list of numbers, a word or a set of words. It is met within the
    relative ``tolerance`` or within ``absolute``, whichever is wider. ``mistakes`` maps what to
    tell the student to the value that the mistake leads to. The ``kind`` "probability" or "std"
    adds the mistakes that are usual for it.

    >>> Question("What is the std of a sum of four unit normals?", 2.0, kind="std").answer
    2.0
    """

    text: str
    answer: Any
    _: KW_ONLY
    given: Mapping[str, Any] = field(default_factory=dict)
    kind: str = "number"
    tolerance: float = 0.01
    absolute: float = 0.0
    mistakes: Mapping[str, Any] = field(default_factory=dict)
    hints: Sequence[str] = ()
    solution: str = ""

    def __post_init__(self) -> None:
        if self.kind not in _KINDS:
            raise unknown_name(self.kind, _KINDS, "kind of answer")
        if not (0 <= self.tolerance < 1 and 0 <= self.absolute < math.inf):
            raise InputError(
                "tolerance is a fraction of the answer, such as 0.01, and absolute is 0 or more."
            )
        if not _is_usable(plain(self.answer)):
            raise InputError(
                f"The answer {self.answer!r:.60} cannot be checked. Give a finite number, a list "
                "of such numbers, a word or a set of words."
            )
        if not all(isinstance(message, str) for message in self.mistakes):
            raise InputError('Write mistakes as {"what to tell the student": wrong_value}.')
        if isinstance(self.hints, str):
            object.__setattr__(self, "hints", (self.hints,))


@dataclass(frozen=True)
class Exercise:
    """A function that ``exercise`` has marked."""

    function: Callable[[np.random.Generator], Question]

    def __call__(self, rng: np.random.Generator) -> Question:
        question = self.function(rng)
        if not isinstance(question, Question):
            raise InputError(
                f"The exercise '{self.function.__name__}' must return an rn.teaching.Question, "
                f"not {type(question).__name__}."
            )
        return question


def exercise(function: Callable[[np.random.Generator], Question]) -> Exercise:
    """Mark a function as an exercise. It gets a student's own generator of random numbers."""
    return Exercise(function)


def student_key(student: str | int) -> str:
    """A name as it seeds the numbers: capitals and blanks make no difference.

    >>> student_key(" Group  7"), student_key(4711)
    ('group 7', '4711')
    """
    if not isinstance(student, str | int | np.integer):
        raise InputError('student is a name in quotes or a whole number, as in student="s4711".')
    return " ".join(unicodedata.normalize("NFKC", str(student)).casefold().split())


def generator(student: str | int, name: str) -> np.random.Generator:
    """Each exercise has a stream of its own, so that adding one changes no other's numbers."""
    digest = hashlib.sha256(f"{student_key(student)}\n{name}".encode()).digest()
    return np.random.default_rng(int.from_bytes(digest))


def _is_usable(answer: object) -> bool:
    items = answer if isinstance(answer, list) else [answer]
    words = all(isinstance(item, str) and item.strip() for item in items)
    numbers = all(isinstance(item, float) and math.isfinite(item) for item in items)
    return bool(items) and (words or numbers)
