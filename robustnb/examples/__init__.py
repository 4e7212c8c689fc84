"""Worked problems: each function returns an ``Example`` that is ready to run."""

from robustnb.examples.cabin_noise import car_body
from robustnb.examples.canopy_frame import frame
from robustnb.examples.example import Example
from robustnb.examples.magnet_actuator import actuator
from robustnb.examples.most_will_function import coupled_sine
from robustnb.examples.plate_with_hole import perforated_plate
from robustnb.examples.propped_beam import beam
from robustnb.examples.shallow_arch import snap_through
from robustnb.examples.solid_oxide_cell import fuel_cell
from robustnb.examples.vibrating_plate import plate
from robustnb.examples.warren_bridge import truss

__all__ = [
    "Example",
    "actuator",
    "beam",
    "car_body",
    "coupled_sine",
    "frame",
    "fuel_cell",
    "perforated_plate",
    "plate",
    "snap_through",
    "truss",
]
