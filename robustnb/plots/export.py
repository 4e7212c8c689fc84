"""Static figures as PNG or SVG, without a browser and without pyplot's global state."""

import io
import warnings
from collections.abc import Callable
from typing import TYPE_CHECKING

from robustnb.plots.axis import Axis

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_LONGEST_LABEL = 60
_STYLE = {
    "font.size": 9,
    "axes.titlesize": 10,
    "axes.titlelocation": "left",
    "axes.spines.top": False,
    "axes.spines.right": False,
    "legend.frameon": False,
    "svg.fonttype": "none",
    "text.parse_math": False,  # a '$' in a user's name is a dollar sign
}


def render(draw: Callable[["Figure"], None], file_format: str) -> bytes:
    """Let ``draw`` fill a figure, and return the file's content."""
    import matplotlib
    from matplotlib.figure import Figure

    buffer = io.BytesIO()
    with matplotlib.rc_context(_STYLE), warnings.catch_warnings():  # type: ignore[arg-type]
        warnings.filterwarnings("ignore", "Glyph .* missing from")
        figure = Figure(figsize=(10, 4.8), layout="constrained")
        draw(figure)
        figure.savefig(buffer, format=file_format, dpi=130)
    return buffer.getvalue()


def shortened(text: str, longest: int = _LONGEST_LABEL) -> str:
    """Cut the middle out of a long label, since names often differ only at their ends."""
    half = (longest - 1) // 2
    return text if len(text) <= longest else f"{text[:half]}…{text[-half:]}"


def frame(axes: "Axes", x: Axis, y: Axis) -> None:
    """Give static axes their ranges and titles."""
    axes.set(xlim=(x.low, x.high), ylim=(y.low, y.high))
    axes.set(xlabel=shortened(x.title), ylabel=shortened(y.title))
    axes.ticklabel_format(scilimits=(-3, 6))
    axes.locator_params(nbins=6)
