"""Worked problems: each function returns an ``Example`` that is ready to run."""

from robustnb.examples.canopy_frame import frame
from robustnb.examples.example import Example
from robustnb.examples.propped_beam import beam
from robustnb.examples.shallow_arch import snap_through
from robustnb.examples.vibrating_plate import plate
from robustnb.examples.warren_bridge import truss

__all__ = ["Example", "beam", "frame", "plate", "snap_through", "truss"]
