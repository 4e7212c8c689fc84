"""Refuse a design or a matrix that cannot fit in memory, before any of it is made."""

from contextlib import suppress
from pathlib import Path

import psutil

from robustnb._text import counted, number
from robustnb.errors import InputError

# Peak bytes for each value while a design is made, and for each run's number, status and message.
_BYTES_A_VALUE = {"lhs": 150, "monte_carlo": 16, "sobol": 32, "halton": 32}
_BYTES_A_RUN = 100
# A Latin hypercube also holds several matrices with an entry for each pair of inputs.
_BYTES_A_PAIR = 64
# Less than Python itself takes, and so not worth asking the system about.
_SURELY_THERE = 1e7
_CONTAINER_LIMITS = ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes")


def require_memory(runs: int, inputs: int, method: str) -> None:
    """Raise an InputError if making the design would take more memory than the machine has."""
    needed = float(runs) * (inputs * _BYTES_A_VALUE[method] + _BYTES_A_RUN)
    needed += inputs**2 * _BYTES_A_PAIR if method == "lhs" else 0
    available = _installed_memory()
    if needed > available:
        leaner = (
            "" if method == "monte_carlo" else ", or use method='monte_carlo', which needs less"
        )
        raise InputError(
            f"{counted(runs, 'run')} of {counted(inputs, 'input')} need about "
            f"{number(needed / 1e9, 2)} GB of memory, and this machine has "
            f"{number(available / 1e9, 2)} GB. Make fewer runs{leaner}."
        )


def require_memory_for_pairs(variables: int, bytes_a_pair: int) -> None:
    """Raise an InputError if matrices over all pairs of the variables would not fit."""
    needed = float(variables) ** 2 * bytes_a_pair
    if needed > _SURELY_THERE and needed > (available := _installed_memory()):
        raise InputError(
            f"All pairs of {counted(variables, 'variable')} need about {number(needed / 1e9, 2)} "
            f"GB of memory, and this machine has {number(available / 1e9, 2)} GB. Select fewer "
            "variables, as in runs[['a', 'b']]."
        )


def _installed_memory() -> float:
    memory = psutil.virtual_memory().total
    # Batch systems set this limit, as 'ulimit -v' does. Only some systems have it.
    if hasattr(psutil, "RLIMIT_AS") and (cap := psutil.Process().rlimit(psutil.RLIMIT_AS)[0]) > 0:
        memory = min(memory, cap)
    for path in _CONTAINER_LIMITS:
        with suppress(OSError, ValueError):
            memory = min(memory, int(Path(path).read_bytes()))
    return memory
