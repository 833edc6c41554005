"""The models that ship with the product. A new one is a module with a `Builtin`, and a line here."""

from typing import Any

from analyses.models.builtin.base import Builtin
from analyses.models.builtin.half_car import HALF_CAR
from analyses.models.builtin.oscillator import OSCILLATOR
from analyses.models.builtin.slope import SLOPE
from analyses.models.builtin.strip_foundation import STRIP_FOUNDATION
from analyses.models.builtin.topology import TOPOLOGY
from analyses.models.builtin.tuned_mass_damper import TUNED_MASS_DAMPER

BUILTINS: dict[str, Builtin[Any]] = {
    "tuned_mass_damper": TUNED_MASS_DAMPER,
    "half_car": HALF_CAR,
    "topology": TOPOLOGY,
    "strip_foundation": STRIP_FOUNDATION,
    "slope": SLOPE,
    "oscillator": OSCILLATOR,
}
