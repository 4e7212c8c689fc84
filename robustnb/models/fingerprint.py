"""Telling whether a model is the one that made a study's earlier runs.

A fingerprint covers the model's code and the values that it reaches through defaults, closures,
attributes and globals, with the helper functions of its own module. It cannot see a file that the
model reads, or a change inside a library.
"""

import dis
import hashlib
import json
from collections.abc import Iterable, Iterator, Mapping
from functools import partial
from itertools import islice
from numbers import Number
from pathlib import PurePath
from types import CodeType, FunctionType, MethodType, ModuleType
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from robustnb.models.formula import Formula
from robustnb.models.model import Model
from robustnb.samples.sample_set import Quantity

# The attribute of a response that tells which model made it.
MADE_BY = "model"

_PLAIN = (Number, str, bytes, PurePath, type(None))
# Bounds on the walk, so that a model that holds a whole mesh is still told quickly.
_DEEPEST = 8
_MOST_VALUES = 20_000
_PARTS_OUTLINED = 200


class Fingerprint:
    """Taken before the runs. ``text`` is stored with them, and ``matches`` reads it back."""

    def __init__(self, model: Model) -> None:
        self._model = model
        self._before = _parts(model)

    def text(self, responses: Iterable[str], earlier: str | None = None) -> str:
        """Call after the runs: what they changed is a counter or a cache, and is left out.

        So is all that the ``earlier`` text of the same model has left out.
        """
        after = _parts(self._model)
        paths = self._before.keys() | after.keys()
        changed = {path for path in paths if self._before.get(path) != after.get(path)}
        changed.update(json.loads(earlier)["ignored"] if earlier else ())
        ignored = sorted(path for path in changed if path.rpartition("/")[0] not in changed)
        digest = self._digest(ignored)
        return json.dumps({"digest": digest, "ignored": ignored, "responses": list(responses)})

    def matches(self, text: str) -> bool:
        stored = json.loads(text)
        return bool(stored["digest"] == self._digest(stored["ignored"]))

    def outline(self) -> dict[str, str]:
        """A digest of each of the nearest parts, by which ``changes`` can name them."""
        nearest = islice(self._before.items(), _PARTS_OUTLINED)
        return {path: _hash(ascii(text).encode()) for path, text in nearest}

    def changes(self, text: str, outline: Mapping[str, str]) -> list[str]:
        """The names of the parts that differ from those of an earlier ``text`` and ``outline``."""
        kept, own = self._kept(json.loads(text)["ignored"]), self.outline()
        changed = [p for p in outline if p in own and p in kept and outline[p] != own[p]]
        names = ([n for n in path.split("/") if not n.isdecimal()][-1] for path in changed)
        return list(dict.fromkeys("its code" if n == "function" else repr(n) for n in names))

    def _kept(self, ignored: list[str]) -> dict[str, str]:
        below = tuple(f"{path}/" for path in ignored)
        return {p: text for p, text in self._before.items() if not f"{p}/".startswith(below)}

    def _digest(self, ignored: list[str]) -> str:
        return _hash(ascii(sorted(self._kept(ignored).items())).encode())


def stored_fingerprint(response: Quantity) -> str | None:
    """The fingerprint of the model that made a response, if a model did.

    A variable that the user has worked out from a response may have inherited its attributes.
    """
    text = str(response.variable.attrs.get(MADE_BY))
    try:
        return text if response.name in json.loads(text)["responses"] else None
    except (ValueError, TypeError, KeyError):
        return None


def _hash(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()[:16]


def _parts(model: Model) -> dict[str, str]:
    """A description of each value that the model reaches, by the path that leads to it."""
    home = set(_homes(model))
    parts: dict[str, str] = {}
    seen: dict[int, object] = {}
    level: list[tuple[str, Any]] = [("model", model)]
    for _ in range(_DEEPEST):
        deeper: list[tuple[str, Any]] = []
        for path, value in level[:_MOST_VALUES]:
            parts[path] = _describe(value)
            if id(value) not in seen:
                seen[id(value)] = value
                if len(deeper) < _MOST_VALUES:
                    deeper.extend((f"{path}/{name}", x) for name, x in _members(value, home))
        level = deeper
    return parts


def _homes(value: Any) -> Iterator[str | None]:
    """The modules of the user's own functions, whose globals are followed."""
    if isinstance(value, Model):
        for part in filter(callable, value._made_of().values()):
            yield from _homes(part)
    elif isinstance(value, partial):
        yield from _homes(value.func)
    else:
        yield getattr(value, "__module__", None)


def _members(value: Any, home: set[str | None]) -> Iterator[tuple[str, Any]]:
    if isinstance(value, Formula | ModuleType):
        return
    if isinstance(value, Model):
        yield from value._made_of().items()
    elif isinstance(value, partial):
        yield from [("function", value.func), ("args", value.args), *value.keywords.items()]
    elif isinstance(value, MethodType):
        yield from [("function", value.__func__), ("self", value.__self__)]
    elif isinstance(value, FunctionType):
        yield from [("defaults", value.__defaults__), *(value.__kwdefaults__ or {}).items()]
        for name, cell in zip(value.__code__.co_freevars, value.__closure__ or (), strict=True):
            try:
                yield name, cell.cell_contents
            except ValueError:  # The variable has no value yet.
                continue
        if value.__module__ in home:
            names = sorted(_global_names(value.__code__) & value.__globals__.keys())
            yield from ((name, value.__globals__[name]) for name in names)
    elif isinstance(value, dict | list | tuple):
        if len(value) <= _MOST_VALUES:
            items = list(value.values() if isinstance(value, dict) else value)
            yield from ((str(i), x) for i, x in enumerate(items) if not isinstance(x, _PLAIN))
    elif isinstance(value, type):
        if value.__module__ in home:
            own = vars(value).items()
            yield from ((k, item) for k, item in own if k == "__call__" or not k.startswith("__"))
    elif type(value).__module__ in {*home, "types"}:
        yield from [("class", type(value)), *getattr(value, "__dict__", {}).items()]
    elif callable(value):  # Such as a function behind a cache.
        yield "wrapped", getattr(value, "__wrapped__", None)


def _global_names(code: CodeType) -> set[str]:
    inner = (_global_names(c) for c in code.co_consts if isinstance(c, CodeType))
    loads = (step for step in dis.get_instructions(code) if step.opname == "LOAD_GLOBAL")
    return {step.argval for step in loads}.union(*inner)


def _describe(value: Any, depth: int = 0) -> str:
    """Text that changes with the value, and is the same in another Python process."""
    if isinstance(value, _PLAIN):
        return hex(value) if isinstance(value, int) else repr(value)
    if isinstance(value, Formula):
        return repr(value.formulas)
    if isinstance(value, FunctionType):
        return _describe(value.__code__)
    if isinstance(value, CodeType):
        content = (value.co_code, value.co_names, value.co_varnames, value.co_consts)
        return _describe(content)
    if isinstance(value, np.ndarray | pd.Series | pd.DataFrame | xr.DataArray):
        array = np.asarray(value)
        return str(array.shape) + ("" if array.dtype.hasobject else _hash(array.tobytes()))
    if isinstance(value, dict | list | tuple | set | frozenset):
        if depth >= _DEEPEST // 2 or len(value) > _MOST_VALUES:
            return str(len(value))
        # A copy, since runs in other threads may still be adding to it after an interrupt.
        items = list(value.copy().items() if isinstance(value, dict) else value)
        texts = [_describe(item, depth + 1) for item in items]
        return _hash(ascii(texts if isinstance(value, list | tuple) else sorted(texts)).encode())
    named = isinstance(value, ModuleType | type | np.ufunc) or type(value) is type(len)
    return str(value.__name__) if named else type(value).__name__
