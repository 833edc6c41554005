"""The factor of safety of a dry slope that falls to the right. x = 0 at the crest's far end, and y = 0 at the toe."""

from collections.abc import Collection, Sequence
from typing import Any

import numpy as np
from pydantic import Field

from analyses.models.builtin.base import Builtin, Columns, Drawing, Parameters, Quantity, Settings, parameter
from analyses.models.builtin.bishop import GRID, SHAPE, Slope
from analyses.models.builtin.ground import in_batches, properties
from analyses.schema import Count, Number

_SLICES_AT_ONCE = 1024  # of each circle, over the runs of a batch
_MATERIALS = ("cohesion", "friction", "unit_weight")
_DEPTHS = 6


class SlopeSettings(Settings):
    cohesion: Number | None = parameter(
        None, "Cohesion, or the undrained shear strength", "kPa", dimensions=(0, 2), ge=0
    )
    friction: Number | None = parameter(None, "Friction angle; 0 if undrained", "°", dimensions=(0, 2), ge=0, lt=90)
    unit_weight: Number = parameter(19.62, "Unit weight of the soil", "kN/m³", dimensions=(0, 2), gt=0)
    height: Number = parameter(10, "Height of the slope", "m", gt=0)
    run: Number = parameter(20, "Horizontal length of the face", "m", gt=0)
    crest: Number = parameter(20, "Length of the ground behind the crest's edge", "m", ge=0)
    toe: Number = parameter(20, "Length of the ground beyond the toe", "m", ge=0)
    depth: Number = parameter(10, "Depth of the rock below the toe", "m", ge=0)
    slices: Count = Field(32, ge=8, le=256, title="Slices", description="Of each circle. Thin layers need more.")

    def ground(self, name: str, inputs: Collection[str]) -> Sequence[tuple[float, float]]:
        return () if set(SHAPE) & set(inputs) else [(0, self.crest + self.run + self.toe), (-self.depth, self.height)]


def _run(settings: SlopeSettings, given: Parameters) -> Columns:
    batches = in_batches(given, _SLICES_AT_ONCE // settings.slices)
    return {"factor_of_safety": np.concatenate([Slope(batch, settings.slices).critical()[0] for batch in batches])}


def _draw(settings: SlopeSettings, given: Parameters) -> dict[str, Any]:
    """The critical circle, and then the weakest of the search's grid in each other band of depth."""
    soil = properties(given)
    slope = Slope(soil, settings.slices)
    circles = np.vstack([slope.critical()[1], GRID.reshape(-1, 3)])[None]
    factors, arcs = slope.factors(circles)[0], slope.arcs(circles)
    angles = arcs.entry + np.linspace(0, 1, 41) * (arcs.exit - arcs.entry)
    x, y = (arcs.x - arcs.radius * np.sin(angles))[0], (arcs.y - arcs.radius * np.cos(angles))[0]
    height, run, crest, toe, depth = (given[name][0] for name in SHAPE)
    bands = np.digitize(y.min(axis=1), np.linspace(-depth, height, _DEPTHS + 1)[1:-1])
    order = np.r_[0, np.argsort(factors)[: np.isfinite(factors).sum()]]
    drawn = order[np.sort(np.unique(bands[order], return_index=True)[1])]
    corners = np.cumsum([0, crest, run, toe])
    across, up = np.linspace(0, corners[-1], 61), np.linspace(-depth, height, 41)
    return {
        "surface": [corners, [height, height, 0, 0]],
        "rock": -depth,
        "circles": [{"x": x[index], "y": y[index], "factor": factors[index]} for index in drawn],
        "x": across,
        "y": up,
        "fields": {name: soil[name].over(across, up) for name in _MATERIALS if soil[name].mesh},
    }


SLOPE = Builtin(
    "Slope",
    "A dry slope stands on rock. Each run searches for the weakest slip circle, by Bishop's simplified method.",
    SlopeSettings,
    {"factor_of_safety": Quantity("Least factor of safety over all slip circles")},
    _run,
    picture=Drawing("factor_of_safety", _draw, greatest=False),
)
