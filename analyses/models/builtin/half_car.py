"""A half-car with hardening springs on a rough road (Medina 2014, Eq. 3.25 to 3.35). Down is positive.

The accelerations and the outputs are linear in a few terms, the rows named below. So each stage of a Runge-Kutta step
is one product for all cars at once, in arrays that are made once: the time goes into NumPy's calls, not into sums.
"""

from collections.abc import Collection
from typing import Any, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from analyses.errors import invalid
from analyses.models.builtin.base import Builtin, Columns, Quantity, Settings, parameter
from analyses.models.builtin.road import road
from analyses.numerics.arrays import Array, bisect
from analyses.schema import Count, Number

_START_UP = 4.0  # seconds
_MOST_STEPS = 10**6
_MOST_HARMONICS = 100_000
_CARS = 384  # at once
_STEPS = 32  # for which the road is looked up at once
_ONE = 0
_ROAD, _CUBE, _PACE, _STROKE, _WHEEL, _STROKE_RATE, _WHEEL_RATE = (slice(at, at + 2) for at in range(1, 15, 2))
"""Front and rear: the road's push through the tyre, stroke³, |stroke rate|, and the state. Stroke is body − wheel."""
_TERMS, _STATE, _RATES, _ACCELERATIONS = slice(15), slice(7, 15), slice(11, 19), slice(15, 19)


class CarSettings(Settings):
    suspension: Literal["passive", "skyhook"] = Field("passive", title="Suspension")
    road_length: Number = Field(5000, gt=0, title="Length of the road", description="In m. A run's time grows with it.")
    cutoff: Number = Field(5, gt=0, title="Shortest wave of the road", description="In cycles/m.")
    road_seed: Count = Field(1, ge=0, title="Seed of the road", description="Every run meets the same road.")
    time_step: Number = Field(0.005, ge=1e-5, le=0.05, title="Time step", description="In s.")
    body_mass: Number = parameter(580, "Mass of the body", "kg", gt=0)
    body_inertia: Number = parameter(1100, "Pitch inertia of the body", "kg m²", gt=0)
    speed: Number = parameter(16.6667, "Speed", "m/s", gt=0)
    eccentricity: Number = parameter(0.5, "Centre of mass ahead of the middle, in half wheelbases", ge=-1, le=1)
    roughness: Number = parameter(6.4e-5, "Roughness of the road", "m³", ge=0)
    wheelbase: Number = parameter(2.5, "Wheelbase", "m", gt=0)
    asymmetry: Number = parameter(0.4, "Asymmetry of the passive dampers", ge=-1, le=1)
    gravity: Number = parameter(9.81, "Gravity", "m/s²", ge=0)
    wheel_mass_front: Number = parameter(40, "Mass of the front wheel", "kg", gt=0)
    wheel_mass_rear: Number = parameter(40, "Mass of the rear wheel", "kg", gt=0)
    tyre_stiffness_front: Number = parameter(190_000, "Stiffness of the front tyre", "N/m", gt=0)
    tyre_stiffness_rear: Number = parameter(190_000, "Stiffness of the rear tyre", "N/m", gt=0)
    tyre_damping_front: Number = parameter(20, "Damping of the front tyre", "N s/m", ge=0)
    tyre_damping_rear: Number = parameter(20, "Damping of the rear tyre", "N s/m", ge=0)
    spring_front: Number = parameter(23_500, "Front spring, linear term", "N/m", gt=0)
    spring_rear: Number = parameter(23_500, "Rear spring, linear term", "N/m", gt=0)
    cubic_front: Number = parameter(435_000, "Front spring, cubic term", "N/m³", ge=0)
    cubic_rear: Number = parameter(435_000, "Rear spring, cubic term", "N/m³", ge=0)
    damper_front: Number = parameter(600, "Front damper", "N s/m", ge=0)
    damper_rear: Number = parameter(600, "Rear damper", "N s/m", ge=0)
    wheel_damper_front: Number = parameter(200, "Front skyhook damper, on the wheel's velocity", "N s/m", ge=0)
    wheel_damper_rear: Number = parameter(200, "Rear skyhook damper, on the wheel's velocity", "N s/m", ge=0)

    @model_validator(mode="after")
    def _a_road_of_fair_size(self) -> Self:
        if not 1 <= self.cutoff * self.road_length <= _MOST_HARMONICS:
            raise invalid(f"The road has cutoff × road_length waves: from 1 to {_MOST_HARMONICS:,}.", "road_length")
        return self

    def idle(self) -> Collection[str]:
        return ("asymmetry",) if self.suspension == "skyhook" else ("wheel_damper_front", "wheel_damper_rear")


class Cars:
    """The equations of motion. The last axis of every array runs over the cars."""

    def __init__(self, settings: CarSettings, given: Columns) -> None:
        def both(name: str) -> Array:
            return np.array([given[f"{name}_front"], given[f"{name}_rear"]])

        def term(rows: slice, factors: Array) -> Array:
            matrix = np.zeros((2, _TERMS.stop, factors.shape[1]))
            matrix[:, rows] = np.eye(2)[:, :, None] * factors
            return matrix

        self.given, self.tyre, self.tyre_damping = given, both("tyre_stiffness"), both("tyre_damping")
        spring, cubic, damper, mass = both("spring"), both("cubic"), both("damper"), given["body_mass"]
        if settings.suspension == "skyhook":
            dampers = term(_STROKE_RATE, damper) + term(_WHEEL_RATE, damper - both("wheel_damper"))
        else:
            dampers = term(_STROKE_RATE, damper) - term(_PACE, given["asymmetry"] * damper)
        side = np.array([[1], [-1]])
        load = mass * given["gravity"] * (1 + side * given["eccentricity"]) / 2
        self.sag = bisect(lambda stroke: spring * stroke + cubic * stroke**3 - load, 0, load / spring)
        # Forces and the wheels' places count from those at rest, which leaves gravity only in the springs' sag.
        struts = term(_STROKE, spring) + term(_CUBE, cubic) + dampers
        struts[:, _ONE] = -load
        tyres = term(_WHEEL, self.tyre) + term(_WHEEL_RATE, self.tyre_damping) - term(_ROAD, np.ones_like(load))
        arms = ((side - given["eccentricity"]) * given["wheelbase"] / 2)[:, None]
        heave, pitch = -struts.sum(axis=0) / mass, -(arms * struts).sum(axis=0) / given["body_inertia"]
        wheels = (struts - tyres) / both("wheel_mass")[:, None]
        self.accelerations = np.concatenate([heave + arms * pitch - wheels, wheels])
        self.outputs = np.concatenate([heave[None], dampers])

    def eigenvalues(self) -> Array:
        """Of small motions about the state at rest, in rad/s: a row for each car."""
        rates = self.accelerations[:, _STATE].copy()
        rates[:, :2] += 3 * self.sag**2 * self.accelerations[:, _CUBE]
        matrices = np.tile(np.eye(8, k=4), (rates.shape[-1], 1, 1))
        matrices[:, 4:] = np.nan_to_num(np.moveaxis(rates, -1, 0), nan=1e30, posinf=1e30, neginf=-1e30)
        return np.linalg.eigvals(matrices)


def _run(settings: CarSettings, given: Columns) -> Columns:
    """A run fails if the time step is too long for the car's quickest motion, or the drive has too many steps."""
    steps = (_START_UP + settings.road_length / given["speed"]) / settings.time_step
    order = np.argsort(steps)[: np.count_nonzero(steps <= _MOST_STEPS)]  # cars of like speed finish together
    results = np.full((3, steps.size), np.nan)
    for rows in np.array_split(order, -(-order.size // _CARS)) if order.size else ():
        cars = Cars(settings, {name: column[rows] for name, column in given.items()})
        resolved = np.abs(cars.eigenvalues()).max(axis=1) * settings.time_step <= 1
        results[:, rows] = np.where(resolved, _drive(settings, cars, steps[rows]), np.nan)
    return dict(zip(HALF_CAR.outputs, results, strict=True))


def _drive(settings: CarSettings, cars: Cars, steps: Array) -> Array:
    """The root mean square of each output from the end of the start-up to `steps`, which need not be whole."""
    step, speed, count = settings.time_step, cars.given["speed"], steps.size
    profile = road(settings.road_length, round(settings.cutoff * settings.road_length), settings.road_seed)
    scale, behind = np.sqrt(cars.given["roughness"]), np.array([[0], [1]]) * cars.given["wheelbase"]
    by_height, by_slope = scale * cars.tyre, scale * cars.tyre_damping * speed
    stages = np.zeros((4, _ACCELERATIONS.stop, count))
    stages[:, _ONE], stages[0, _STROKE] = 1, cars.sag
    stages[0, _WHEEL] = scale * profile(-behind)[0]  # at rest on the road as it is there
    history, squares, first = np.empty((_STEPS, _TERMS.stop, count)), np.zeros((3, count)), _START_UP / step
    for done in range(0, int(steps.max()) + 2, _STEPS):
        height, slope = profile((done + np.arange(2 * _STEPS + 1)[:, None, None] / 2) * step * speed - behind)
        _runge_kutta(cars.accelerations, stages, by_height * height + by_slope * slope, step, history)
        now = done + np.arange(_STEPS)[:, None]
        weights = np.clip(np.minimum(now + 0.5, steps) - np.maximum(now - 0.5, first), 0, 1)
        outputs = np.einsum("ojn,tjn->otn", cars.outputs, history)
        squares += np.where(weights > 0, weights * outputs**2, 0).sum(axis=1)
    result: Array = np.sqrt(squares / (steps - first))
    return result


def _runge_kutta(matrix: Array, stages: Array, pushes: Array, step: float, history: Array) -> None:
    """Advance `stages[0]` by a step for each row of `history`, and note its terms there. `pushes` are at half steps."""
    names = (_STATE, _STROKE, _CUBE, _STROKE_RATE, _PACE, _ROAD, _TERMS, _ACCELERATIONS)
    plan: list[tuple[Any, ...]] = [
        (halves, np.array(halves * step / 2), stages[at - 1, _RATES], *(stages[at, rows] for rows in names))
        for at, halves in enumerate((0, 1, 1, 2))
    ]
    now, start, rates = stages[0, _STATE], stages[0, _TERMS], stages[:, _RATES].reshape(4, -1)
    weights, flat = step / 6 * np.array([1, 2, 2, 1]), now.reshape(-1)
    multiply, add, absolute, einsum = np.multiply, np.add, np.absolute, np.einsum
    for index in range(len(history)):
        for halves, ahead, earlier, state, stroke, cube, rate, pace, push, terms, accelerations in plan:
            if halves:
                add(multiply(earlier, ahead, state), now, state)
            multiply(multiply(stroke, stroke, cube), stroke, cube)
            absolute(rate, pace)
            push[...] = pushes[2 * index + halves]
            einsum("ijn,jn->in", matrix, terms, out=accelerations)
        history[index] = start
        flat += weights @ rates


HALF_CAR = Builtin(
    "Half-car",
    "A car's body on two wheels, with hardening springs and passive or skyhook dampers, drives over a rough road.",
    CarSettings,
    {
        "acceleration": Quantity("RMS acceleration of the centre of mass", "m/s²"),
        "force_front": Quantity("RMS force in the front damper", "N"),
        "force_rear": Quantity("RMS force in the rear damper", "N"),
    },
    _run,
    is_slow=True,
)
