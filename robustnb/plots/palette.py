"""The colours of every picture.

Blue against orange and red stays distinct for colour-blind readers. All are mid-tones, and
"nothing" is transparent rather than white, so one picture serves the light and the dark theme.
"""

RUNS = "#3b82c4"
SELECTED = "#e69f00"
LIMIT = "#d1451b"
TARGET = "#009e73"
NEUTRAL = "#8a8f98"
NEGATIVE = "#1f6fc5"
POSITIVE = "#d1451b"


def rgba(colour: str, opacity: float = 1.0) -> tuple[int, int, int, int]:
    """The four bytes of a '#rrggbb' colour.

    >>> rgba("#ff8000", 0.5)
    (255, 128, 0, 128)
    """
    red, green, blue = bytes.fromhex(colour[1:])
    return red, green, blue, round(255 * opacity)
