"""A long text in pieces of whole lines, which threads can work on without copying them."""

import io
import os
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from itertools import accumulate
from typing import Any, TypeVar

import numpy as np

from robustnb.files.sources import Content

_MOST_THREADS, _CACHED_BYTES = 8, 1 << 18
_Item = TypeVar("_Item")
_Result = TypeVar("_Result")


@dataclass(frozen=True)
class Piece:
    """Whole lines of the file: ``count`` of them, from line ``line`` on."""

    content: memoryview
    line: int
    count: int

    def occurrences(self, character: str) -> int:
        return _occurrences(self.content, character)

    def found(self, characters: str) -> set[str]:
        """Those of the ASCII ``characters`` that the piece holds."""
        blocks = map(bytes, _blocks(self.content))
        return {each for block in blocks for each in characters if ord(each) in block}

    def stream(self) -> Any:
        """The piece as an open binary file."""
        return _Stream(self.content)


class _Stream(io.RawIOBase):
    """As BytesIO, which would first copy all its content to fresh memory."""

    def __init__(self, content: memoryview) -> None:
        self._rest = content

    def readable(self) -> bool:
        return True

    def read(self, size: int = -1) -> bytes:
        taken = self._rest if size < 0 else self._rest[:size]
        self._rest = self._rest[len(taken) :]
        return bytes(taken)


def cut(content: Content, opening: int, closing: int, step: int) -> list[Piece]:
    """What lies before ``opening``, pieces of about ``step`` bytes, and all from ``closing`` on."""
    edges = [0, opening]
    while edges[-1] < closing:
        edges.append(content.find(b"\n", min(edges[-1] + step, closing - 1)) + 1)
    views = [memoryview(content)[a:b] for a, b in zip(edges, [*edges[1:], None], strict=True)]
    counts = [_occurrences(view, "\n") for view in views]
    return list(map(Piece, views, accumulate(counts, initial=1), counts))


def in_threads(function: Callable[[_Item], _Result], items: Sequence[_Item]) -> list[_Result]:
    """As map, for a function that spends its time in NumPy or in the parser of pandas."""
    with ThreadPoolExecutor(min(_MOST_THREADS, os.cpu_count() or 1)) as pool:
        return list(pool.map(function, items))


def _blocks(content: memoryview) -> Iterator[memoryview]:
    return (content[at : at + _CACHED_BYTES] for at in range(0, len(content), _CACHED_BYTES))


def _occurrences(content: memoryview, character: str) -> int:
    """As bytes.count, but several times as fast."""
    blocks = (np.frombuffer(block, np.uint8) for block in _blocks(content))
    return sum(int(np.count_nonzero(block == ord(character))) for block in blocks)
