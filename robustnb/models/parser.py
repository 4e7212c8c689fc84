"""From the text of a formula to its steps in postfix order, by Dijkstra's shunting yard.

Python's own parser is not used: it rewrites names such as µ, reserves ``lambda``, and recurses
once for every term of a sum. Nothing here recurses.
"""

import math
import re
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple, NoReturn

from robustnb._text import counted
from robustnb.errors import InputError, unknown_name
from robustnb.models.operations import COMPARISONS, FUNCTIONS

MOST_CHARACTERS = 10_000
MOST_BRACKETS = 100

_BARE_NAME = r"[^\W\d]\w*"
_TOKEN = re.compile(
    r"(?P<number>(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?)"
    rf"|(?P<word>{_BARE_NAME})"
    r"|(?P<quoted>`(?:[^`]|``)*+`)"
    r"|(?P<symbol>\*\*|[<>=!]=|\S)"
)
_LOGIC = ("and", "or", "not")
_PREFIXES = {"-": "negative", "+": "positive", "not": "not"}
# Python's order of precedence. Brackets have none, so no operator reaches across them.
_PRECEDENCE = {
    **{"or": 1, "and": 2, "not": 3, "compare": 4, "+": 5, "-": 5, "*": 6, "/": 6},
    **{"negative": 7, "positive": 7, "**": 8},
}
_CHAINED = ("or", "and", "compare")
_HINTS = {
    "^": "Write a power with **, as in x**2.",
    "=": "Compare with ==, <= or >=. A formula is only the right-hand side of an equation.",
    "&": "Join comparisons with 'and'.",
    "|": "Join comparisons with 'or'.",
    "`": "A name in backticks needs a closing backtick.",
    ".": "Call functions by their plain names, as in sqrt(x), and put other names in backticks.",
    ",": "A comma only separates the arguments of a function. Write decimals with a point.",
    "if": "Write a choice as where(condition, a, b).",
}
_GENERAL_HINT = (
    "Only numbers, names, + - * / **, comparisons and functions such as sqrt(x) are allowed. "
    "Put a name with other characters in backticks."
)
_SHOWN_CHARACTERS = 60


@dataclass(frozen=True)
class Step:
    """One operation, on the results of the earlier steps at the places ``operands``.

    ``value`` is the number, the name, the function's name or the symbols of a comparison.
    ``start`` and ``end`` delimit the step and its operands in the text.
    """

    kind: str
    value: Any
    operands: tuple[int, ...]
    start: int
    end: int


class _Token(NamedTuple):
    kind: str
    text: str
    start: int
    end: int


@dataclass
class _Waiting:
    """An operator, bracket or call whose last operand is still being read."""

    kind: str
    token: _Token
    count: int
    symbols: list[str] = field(default_factory=list)


def quote_name(name: str) -> str:
    """Write any name so that a formula or a condition reads it back.

    >>> print(quote_name("force"), quote_name("max stress"), quote_name("a`b"))
    force `max stress` `a``b`
    """
    if re.fullmatch(_BARE_NAME, name) and name not in (*_LOGIC, "pi"):
        return name
    return "`" + name.replace("`", "``") + "`"


def shortened(text: str) -> str:
    """A formula in quotes, short enough for a message."""
    return repr(text if len(text) <= _SHOWN_CHARACTERS else text[:_SHOWN_CHARACTERS] + "…")


def parse(text: str, what: str) -> tuple[Step, ...]:
    """Parse ``text``; ``what`` is "formula" or "condition", for messages."""
    if not isinstance(text, str):
        raise InputError(f"A {what} must be text, not {type(text).__name__}. Put it in quotes.")
    if len(text) > MOST_CHARACTERS:
        raise InputError(
            f"A {what} may have {MOST_CHARACTERS:,} characters, and this one has {len(text):,}. "
            "Split it into several formulas, or write a Python function."
        )
    if not text.strip():
        raise InputError(f"The {what} is empty. Write one in terms of the variables' names.")
    return _Parser(text, what).parse()


def _tokens(text: str) -> Iterator[_Token]:
    for match in _TOKEN.finditer(text):
        kind = "symbol" if match[0] in _LOGIC else str(match.lastgroup)
        yield _Token(kind, match[0], *match.span())
    yield _Token("end", "", len(text), len(text))


class _Parser:
    def __init__(self, text: str, what: str) -> None:
        self.text, self.what = text, what
        self.unread = list(_tokens(text))[::-1]
        self.steps: list[Step] = []
        self.results: list[int] = []
        self.waiting: list[_Waiting] = []
        self.depth = 0

    def parse(self) -> tuple[Step, ...]:
        while True:
            self.read_operand()
            while (token := self.unread.pop()).text == ")":
                self.close_bracket(token)
            if token.kind == "end":
                break
            self.read_operator(token)
        self.finish_operators()
        if self.waiting:
            self.refuse(self.waiting[-1].token, "a bracket is never closed", "Add a ')'.")
        return tuple(self.steps)

    def read_operand(self) -> None:
        """Read any signs and opening brackets, and then one number or name."""
        while True:
            token = self.unread.pop()
            if token.text in _PREFIXES:
                if token.text == "not" and self.waiting_precedence() > _PRECEDENCE["not"]:
                    self.refuse(token, "'not' follows an operator", "Put it in brackets.")
                self.waiting.append(_Waiting(_PREFIXES[token.text], token, 1))
            elif token.text == "(":
                self.open_bracket("bracket", token)
            elif token.kind == "word" and self.unread[-1].text == "(":
                if token.text not in FUNCTIONS:
                    hint = str(unknown_name(token.text[:_SHOWN_CHARACTERS], FUNCTIONS, "function"))
                    self.refuse(token, "an unknown function is called", hint)
                self.unread.pop()
                self.open_bracket("call", token)
            else:
                self.add(*self.leaf(token), 0, token.start, token.end)
                return

    def leaf(self, token: _Token) -> tuple[str, Any]:
        if token.kind == "number":
            if math.isinf(float(token.text)):
                self.refuse(token, "a number is too large", "Numbers end at 1e308.")
            return "number", float(token.text)
        if token.kind == "quoted":
            return "name", token.text[1:-1].replace("``", "`")
        if token.kind == "end":
            self.refuse(token, "it ends too early", "Add the missing number or name.")
        if token.kind != "word":
            self.refuse_unexpected(token)
        return "pi" if token.text == "pi" else "name", token.text

    def read_operator(self, token: _Token) -> None:
        if token.text == ",":
            self.finish_operators()
            if not self.waiting or self.waiting[-1].kind != "call":
                self.refuse_unexpected(token)
            self.waiting[-1].count += 1
            return
        kind = "compare" if token.text in COMPARISONS else token.text
        if token.kind != "symbol" or kind not in _PRECEDENCE or kind == "not":
            if token.text not in _HINTS and (token.kind != "symbol" or token.text == "("):
                hint = "Write * for a product, and put a name with spaces in backticks."
                self.refuse(token, f"an operator is missing before {shortened(token.text)}", hint)
            self.refuse_unexpected(token)
        groups_from_left = kind != "**" and kind not in _CHAINED
        self.finish_operators(above=_PRECEDENCE[kind] - groups_from_left)
        if not (kind in _CHAINED and self.waiting and self.waiting[-1].kind == kind):
            self.waiting.append(_Waiting(kind, token, 1))
        self.waiting[-1].count += 1
        self.waiting[-1].symbols.append(token.text)

    def open_bracket(self, kind: str, token: _Token) -> None:
        self.depth += 1
        if self.depth > MOST_BRACKETS:
            problem = f"brackets are nested more than {MOST_BRACKETS} levels deep"
            self.refuse(token, problem, "Split it into several formulas.")
        self.waiting.append(_Waiting(kind, token, 1))

    def close_bracket(self, token: _Token) -> None:
        self.finish_operators()
        if not self.waiting:
            self.refuse(token, "a bracket is closed that was never opened", "Remove the ')'.")
        opened = self.waiting.pop()
        self.depth -= 1
        if opened.kind == "bracket":
            self.steps[-1] = replace(self.steps[-1], start=opened.token.start, end=token.end)
            return
        name = opened.token.text
        wanted = FUNCTIONS[name][1]
        if opened.count != (wanted or max(opened.count, 2)):
            takes = counted(wanted, "argument") if wanted else "2 or more arguments"
            problem = f"{name} is given {counted(opened.count, 'argument')}"
            self.refuse(opened.token, problem, f"It takes {takes}.")
        self.add("call", name, opened.count, opened.token.start, token.end)

    def waiting_precedence(self) -> int:
        return _PRECEDENCE.get(self.waiting[-1].kind, 0) if self.waiting else 0

    def finish_operators(self, above: int = 0) -> None:
        while self.waiting_precedence() > above:
            operator = self.waiting.pop()
            start = min(operator.token.start, self.steps[self.results[-operator.count]].start)
            symbols = tuple(operator.symbols)
            self.add(operator.kind, symbols, operator.count, start, self.steps[-1].end)

    def add(self, kind: str, value: Any, count: int, start: int, end: int) -> None:
        first = len(self.results) - count
        self.steps.append(Step(kind, value, tuple(self.results[first:]), start, end))
        self.results[first:] = [len(self.steps) - 1]

    def refuse_unexpected(self, token: _Token) -> NoReturn:
        hint = _HINTS.get(token.text, _GENERAL_HINT)
        self.refuse(token, f"{token.text!r} is not allowed here", hint)

    def refuse(self, token: _Token, problem: str, remedy: str) -> NoReturn:
        place = "" if token.kind == "end" else f" at character {token.start + 1:,}"
        raise InputError(
            f"Cannot read the {self.what} {shortened(self.text)}{place}: {problem}. {remedy}"
        )
