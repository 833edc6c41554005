"""The settlement of a strip footing on two layers of elastic soil. x = 0 under its middle, and y = 0 at the surface."""

from collections.abc import Collection, Sequence
from typing import Any

import numpy as np
from pydantic import Field

from analyses.models.builtin.base import Builtin, Columns, Drawing, Parameters, Quantity, Settings, parameter
from analyses.models.builtin.footing import footing
from analyses.models.builtin.ground import in_batches, properties
from analyses.schema import Count, Number

_BATCH = 16
_MATERIALS = ("E_upper", "E_lower", "nu_upper", "nu_lower")


class FoundationSettings(Settings):
    pressure: Number | None = parameter(None, "Pressure on the footing", "kPa")
    E_upper: Number | None = parameter(None, "Young's modulus of the upper layer", "kPa", dimensions=(0, 2), gt=0)
    E_lower: Number | None = parameter(None, "Young's modulus of the lower layer", "kPa", dimensions=(0, 2), gt=0)
    interface: Number | None = parameter(
        None, "Level y of the layers' interface, negative below ground", "m", dimensions=(0, 1)
    )
    depth: Number = parameter(5, "Depth to rock", "m", gt=0)
    width: Number = parameter(40, "Width of the soil", "m", gt=0)
    nu_upper: Number = parameter(0.3, "Poisson's ratio of the upper layer", dimensions=(0, 2), ge=0, lt=0.5)
    nu_lower: Number = parameter(0.3, "Poisson's ratio of the lower layer", dimensions=(0, 2), ge=0, lt=0.5)
    footing_width: Number = parameter(2, "Width of the footing", "m", gt=0)
    footing_thickness: Number = parameter(0.5, "Thickness of the footing", "m", gt=0)
    E_footing: Number = parameter(25e6, "Young's modulus of the footing", "kPa", gt=0)
    nu_footing: Number = parameter(0.2, "Poisson's ratio of the footing", ge=0, lt=0.5)
    refinement: Count = Field(
        1, ge=1, le=4, title="Refinement of the mesh", description="Splits each element that often in each direction."
    )

    def ground(self, name: str, inputs: Collection[str]) -> Sequence[tuple[float, float]]:
        """Under the footing, and there the top or the bottom of the soil, since the interface may lie anywhere."""
        if {"footing_width", "depth"} & set(inputs):
            return ()
        skin = min(self.footing_width, self.depth) / 2
        levels = (-skin, -skin / 2) if name.endswith("upper") else (-0.9 * self.depth, -0.8 * self.depth)
        return [(-self.footing_width / 2, self.footing_width / 2), levels]


def _run(settings: FoundationSettings, given: Parameters) -> Columns:
    """A run fails if the footing is as wide as the soil."""
    model, batches = footing(settings.refinement), in_batches(given, _BATCH // settings.refinement**2)
    moved = np.concatenate([model.solve(batch).moved[:, model.middle, model.surface, 1] for batch in batches])
    return {"settlement": np.where(given["footing_width"] < given["width"], -moved, np.nan)}


def _draw(settings: FoundationSettings, given: Parameters) -> dict[str, Any]:
    model, soil = footing(settings.refinement), properties(given)
    x, y, moved = (part[0] for part in model.solve(soil))
    across, up = np.linspace(x[0], x[-1], 81), np.linspace(y[0, 0], 0, 31)
    fields = {
        name: {"x": across, "y": up, "values": soil[name].over(across, up)} for name in _MATERIALS if soil[name].mesh
    }
    return {"x": x, "y": y, "moved": moved, "interface": model.lower, "edges": model.edges, "fields": fields}


STRIP_FOUNDATION = Builtin(
    "Strip foundation",
    "A long footing presses on two layers of elastic soil over rock. It is solved by finite elements in plane strain.",
    FoundationSettings,
    {"settlement": Quantity("Settlement at the middle of the footing", "m")},
    _run,
    picture=Drawing("settlement", _draw),
)
