"""The results that a user hands to the report, sorted by the section that shows them."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import xarray as xr

from robustnb.errors import InputError
from robustnb.moments.result import MomentResult
from robustnb.optimization.result import Optimum
from robustnb.reliability.result import Reliability
from robustnb.samples.sample_set import STATUS
from robustnb.sensitivity.mop.result import MOP

_BY_TYPE = {
    MOP: "sensitivity",
    Reliability: "reliability",
    MomentResult: "moments",
    Optimum: "optimization",
}
_BY_CONTENT = {"sensitivity": {"first_order", "total_interval"}, "tail": {"level", "run_response"}}


@dataclass(frozen=True)
class Given:
    """A ``result`` with its ``kind``, and the ``name`` that the user gave it, if any."""

    kind: str
    name: str
    result: Any

    @property
    def warnings(self) -> list[str]:
        if isinstance(self.result, xr.Dataset | xr.DataArray):
            return sentences(self.result.attrs.get("warnings"))
        return sentences(getattr(self.result, "warnings", None))

    def titled(self, text: str) -> str:
        return f"{self.name}: {text}" if self.name else text


def given_results(results: Any) -> tuple[Given, ...]:
    """From one result, from several, or from a mapping of names to results."""
    pairs: Iterable[tuple[object, object]]
    if results is None:
        pairs = ()
    elif _kind(results) or isinstance(results, str) or not isinstance(results, Iterable):
        pairs = [("", results)]
    else:
        pairs = results.items() if isinstance(results, Mapping) else (("", r) for r in results)
    given = []
    for name, result in pairs:
        if isinstance(result, xr.Dataset) and STATUS in result.coords:
            raise InputError("results= holds a sample set. Give the runs as the first argument.")
        if not (kind := _kind(result)):
            raise InputError(
                "results= takes what robustnb's analyses return, as in "
                f"results=[rn.mop(runs), rn.form(model, inputs)], not {type(result).__name__}."
            )
        given.append(Given(kind, str(name), result))
    return tuple(given)


def sentences(stored: Any) -> list[str]:
    """The texts in an attribute. A file gives a list of one back as that one."""
    if stored is None:
        return []
    is_list = isinstance(stored, Iterable) and not isinstance(stored, str)
    return [str(text) for text in (stored if is_list else [stored]) if str(text)]


def _kind(result: object) -> str:
    if isinstance(result, xr.Dataset):
        held = set(result.data_vars)
        return next((kind for kind, keys in _BY_CONTENT.items() if keys <= held), "further")
    for result_type, kind in _BY_TYPE.items():
        if isinstance(result, result_type):
            return kind
    # Only our own notebook views are known to keep names as text.
    view = getattr(type(result), "_repr_html_", None)
    is_ours = getattr(view, "__module__", "").startswith("robustnb.")
    return "further" if is_ours or isinstance(result, xr.DataArray) else ""
