"""The robustness assessment: run every check on a study and rank what they find."""

from collections.abc import Iterable

import numpy as np
import xarray as xr

from robustnb.robustness.finding import Assessment, Finding
from robustnb.samples.run_table import run_table


def assess(
    runs: xr.Dataset, *, limits: Iterable[str] | str | None = None, nominal: object = None
) -> Assessment:
    """Say in plain words what is suspicious in a study."""
    table = run_table(runs, purpose="An assessment")
    names, findings = table.names, []
    varying = np.flatnonzero(~table.is_constant)
    for y in varying[~table.is_input[varying]]:
        values = table.values[:, y]
        low, middle, high = np.percentile(values, [10, 50, 90])
        far = tuple(table.runs[np.abs(values - middle) > 10 * (high - low)].tolist())
        one = (names[y],)
        if far and high > low:
            text = f"'{names[y]}' lies far from all other runs in run {far[0]}."
            findings.append(Finding("outliers", one, text, "high", "Outlier", one, far))
        for x in varying[table.is_input[varying]]:
            r = np.corrcoef(table.values[:, x], values)[0, 1]
            if abs(r) > 0.7:
                pair = (names[x], names[y])
                text = f"'{names[y]}' follows '{names[x]}' (r = {r:.2f})."
                findings.append(Finding("correlation", pair[::-1], text, "medium", "Driver", pair))
    return Assessment(tuple(findings), tuple(table.notes))
