"""One BLAS thread for the surrogate, and the user's own setting for the model."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Self

from threadpoolctl import ThreadpoolController


class OneThread:
    """NumPy and SciPy each bring a pool of threads. On small matrices the pools mostly wait for
    each other, which on a busy machine takes ten times as long as the work itself."""

    def __enter__(self) -> Self:
        self._pools = ThreadpoolController().select(user_api="blas")
        self._limit = self._pools.limit(limits=1)
        return self

    def __exit__(self, *error: object) -> None:
        self._limit.restore_original_limits()

    @contextmanager
    def released(self) -> Iterator[None]:
        self._limit.restore_original_limits()
        try:
            yield
        finally:
            self._pools.limit(limits=1)
