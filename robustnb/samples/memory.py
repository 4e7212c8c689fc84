"""Refuse a design that cannot fit in memory, before any of it is made."""

import os
from contextlib import suppress
from pathlib import Path

from robustnb._text import counted, number
from robustnb.errors import InputError

# Peak bytes for each value while a design is made, and for each run's number, status and message.
_BYTES_A_VALUE = {"lhs": 150, "monte_carlo": 16, "sobol": 32, "halton": 32}
_BYTES_A_RUN = 100
# A Latin hypercube also holds several matrices with an entry for each pair of inputs.
_BYTES_A_PAIR = 64
_CONTAINER_LIMITS = ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes")
# For systems that do not tell: a large workstation.
_ASSUMED_MEMORY = 256e9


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


def _installed_memory() -> float:
    memory = _ASSUMED_MEMORY
    with suppress(AttributeError, ValueError, OSError):
        memory = os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")
    for path in _CONTAINER_LIMITS:
        with suppress(OSError, ValueError):
            memory = min(memory, int(Path(path).read_text()))
    return memory
