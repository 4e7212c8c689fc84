"""``rn.write_report``."""

from collections.abc import Callable, Iterable, Mapping
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from robustnb.errors import InputError
from robustnb.files.atomic import replacing, target_path
from robustnb.files.sources import FilePath
from robustnb.models.progress import Progress
from robustnb.report.document import report_html


def write_report(
    runs: xr.Dataset,
    path: FilePath,
    *,
    limits: Iterable[str] | str | None = None,
    results: Any = None,
    title: str | None = None,
    nominal: Mapping[str, Any] | xr.Dataset | Callable[..., Any] | None = None,
    sensitivity: bool | Iterable[str] = True,
    max_seconds: float = 60,
    rng: int | np.random.Generator | None = None,
    progress: bool | Progress = True,
) -> Path:
    """Write a study as one HTML file that opens offline and prints well; return the path.

    A section that cannot be made says why, and the others are still written. If the writing
    fails or is interrupted, any earlier file stays whole.

    Parameters
    ----------
    limits, nominal
        As for ``rn.assess``.
    results
        What other analyses returned: one result, a list, or a mapping of headings to results.
    sensitivity
        The responses for which a Metamodel of Optimal Prognosis is fitted. True means the six
        that matter most, unless ``results`` holds sensitivities already.
    max_seconds
        The time after which that fitting stops. The report names the responses left over.
    rng
        Draws the folds of that fitting. Without it they are the same each time.

    >>> import pathlib, tempfile, robustnb as rn
    >>> runs = rn.examples.fuel_cell().run(20)
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     rn.write_report(runs, pathlib.Path(folder, "cell.html"), sensitivity=False).name
    'cell.html'
    """
    target = report_path(path)
    text = report_html(
        runs,
        limits=limits,
        results=results,
        title=title,
        nominal=nominal,
        sensitivity=sensitivity,
        max_seconds=max_seconds,
        rng=rng,
        progress=progress,
    )
    with replacing(target) as scratch:
        scratch.write_bytes(text.encode())
    return target


def report_path(path: FilePath) -> Path:
    """Refuse any name but that of an HTML file, which also keeps a slip from replacing data."""
    target = target_path(path)
    if target.suffix.lower() not in (".html", ".htm"):
        raise InputError(
            f"A report is an HTML file, so name it '{target.stem}.html', not '{target.name}'. "
            "For a PDF, print it from a browser."
        )
    return target
