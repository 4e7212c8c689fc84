"""Palette images: the fast way to show a large matrix or a cloud of many points."""

import io
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from PIL import Image


@dataclass(frozen=True)
class Raster:
    """``pixels``, top row first, are places in ``colours``, a table of RGBA bytes."""

    pixels: NDArray[np.uint8]
    colours: NDArray[np.uint8]

    def png(self) -> bytes:
        image = Image.fromarray(np.ascontiguousarray(self.pixels))
        image.putpalette(self.colours.tobytes(), "RGBA")
        buffer = io.BytesIO()
        # The lightest compression: encoding is part of every slider move.
        image.save(buffer, "PNG", compress_level=1)
        return buffer.getvalue()

    def rgba(self) -> NDArray[np.uint8]:
        return self.colours[self.pixels]
