"""A slow fit is shown at once, and its p-values, which take most of the time, follow."""

import asyncio
from collections.abc import Callable
from typing import Any

import xarray as xr

from robustnb.errors import collect_warnings, warn
from robustnb.probability.fitting.fit import fit_distribution
from robustnb.probability.fitting.result import Fits
from robustnb.widgets.parts.job import Job
from robustnb.widgets.parts.notice import Notice

# Beyond these counts the resampling takes about a second.
_MANY, _MANY_CENSORED = 2000, 200


class FitJob(Job):
    """``refresh`` is called when p-values are ready, and must then call ``fit`` again."""

    def __init__(self, notice: Notice, refresh: Callable[[], None]) -> None:
        super().__init__(notice)
        self._refresh = refresh
        self._tested: Fits | None = None

    def fit(self, values: xr.DataArray, **options: Any) -> Fits:
        if self._tested is not None:
            warn(*self._tested.warnings)
            return self._tested
        many = _MANY if options["censored"] is None else _MANY_CENSORED
        if len(values) <= many or not _in_a_kernel():
            return fit_distribution(values, **options)

        def work(_progress: object) -> Fits:
            with collect_warnings():
                return fit_distribution(values, **options)

        untested = fit_distribution(values, resamples=0, **options)
        self.start("Testing the fits…", work, self._done)
        return untested

    def _done(self, fits: Fits) -> None:
        self._tested = fits
        try:
            self._refresh()
        finally:
            self._tested = None


def _in_a_kernel() -> bool:
    """A script has no event loop to take a late result, and no page to keep alive."""
    try:
        asyncio.get_running_loop()
    except RuntimeError:
        return False
    return True
