"""A linear or Bouc-Wen oscillator on shaking ground. The shaking is an input, or comes from the ground-motion model."""

from collections.abc import Collection, Iterator, Mapping
from typing import Any

import numpy as np

from analyses.errors import invalid
from analyses.models.builtin.base import Builtin, Columns, Drawing, Parameters, Quantity, Settings, parameter
from analyses.models.builtin.bouc_wen import respond
from analyses.models.builtin.ground_motion import LONGEST_DURATION, energy_within, ground_acceleration
from analyses.numerics.arrays import Array, peaks
from analyses.numerics.mesh import Mesh
from analyses.numerics.thinning import extremes_of
from analyses.schema import Number

OF_THE_GROUND = ("arias", "strong_duration", "t_mid", "f_mid", "f_slope", "filter_damping", "corner_frequency")
PEAKS = {"peak_displacement": "displacement", "peak_velocity": "velocity", "pga": "ground_acceleration"}
_WHITE = {"distribution": "normal", "mean": 0, "std": 1, "correlation": "white"}
_ENOUGH_ENERGY = 0.9


class OscillatorSettings(Settings):
    excitation: Number | None = parameter(None, "Ground acceleration", "m/s²", dimensions=(1,))
    noise: Number | None = parameter(None, "White standard normal noise, for the ground motion", dimensions=(1,))
    omega: Number | None = parameter(None, "Natural frequency", "rad/s", gt=0)
    omega_squared: Number | None = parameter(None, "Squared natural frequency, in place of omega", "rad²/s²", gt=0)
    zeta: Number | None = parameter(None, "Damping ratio", ge=0)
    rho: Number = parameter(1, "Stiffness after yield over that before; 1 is linear")
    gamma: Number = parameter(1, "Initial slope of the hysteresis")
    alpha: Number = parameter(0, "Weight of |y'| |z|ⁿ⁻¹ z in the hysteresis")
    beta: Number = parameter(0, "Weight of y' |z|ⁿ in the hysteresis")
    n: Number = parameter(1, "Sharpness of the yield", ge=1)
    arias: Number | None = parameter(None, "Arias intensity", "m/s", ge=0)
    strong_duration: Number | None = parameter(None, "Time from 5 % to 95 % of the energy", "s", gt=0)
    t_mid: Number | None = parameter(None, "Time of 45 % of the energy", "s", gt=0)
    f_mid: Number | None = parameter(None, "Frequency of the ground motion at t_mid", "Hz", gt=0)
    f_slope: Number | None = parameter(None, "Change of the ground motion's frequency", "Hz/s")
    filter_damping: Number | None = parameter(None, "Damping ratio of the ground motion's filter", gt=0, lt=1)
    corner_frequency: Number = parameter(0.1, "Corner of the filter that removes drift; 0 for none", "Hz", ge=0)

    def check(self, given: Collection[str], meshes: Mapping[str, Mesh]) -> None:
        if len(meshes) != 1:
            raise invalid(
                "The model needs one random field over time: an input named excitation, which is the ground's "
                "acceleration, or else one named noise, from which the ground motion is made."
            )
        ((name, mesh),) = meshes.items()
        if mesh.axes is None:
            raise invalid(f"The model steps evenly through time. Give {name} a grid in place of its points.")
        if ("omega" in given) == ("omega_squared" in given):
            raise invalid("The model needs one of omega and omega_squared, as an input or here.", "omega")
        self.require(given, "zeta", *(OF_THE_GROUND if name == "noise" else ()))
        if name == "noise":
            self._check_motion(mesh.axes[0])
            return
        for idle in (key for key in OF_THE_GROUND[:-1] if key in self.model_fields_set):
            raise invalid("This shapes the ground motion, which needs noise in place of excitation.", idle)

    def doubts(self, inputs: Mapping[str, Mapping[str, Any]], meshes: Mapping[str, Mesh]) -> Iterator[tuple[str, str]]:
        if "noise" not in meshes:
            return
        if any(inputs["noise"].get(key) != value for key, value in _WHITE.items()):
            yield (
                "The ground motion takes noise to be white and normal, with mean 0 and std 1. As it is not, the motion "
                "has another intensity or spectrum than its parameters say. Correct noise, or name it excitation.",
                "the noise is not white and standard normal",
            )
        duration, t_mid = (
            inputs[name].get("value", inputs[name].get("mean")) if name in inputs else getattr(self, name)
            for name in ("strong_duration", "t_mid")
        )
        start, end = meshes["noise"].coordinates[[0, -1], 0].tolist()
        is_known = all(isinstance(value, int | float) and value > 0 for value in (duration, t_mid))
        if is_known and (share := energy_within(duration, t_mid, start, end)) < _ENOUGH_ENERGY:
            yield (
                f"The times of noise, {start:g} to {end:g} s, hold only {share:.0%} of the ground motion's energy, so "
                "it is weaker than arias says. The motion starts at 0 s. Let the grid cover it.",
                "the grid cuts the ground motion short",
            )

    def _check_motion(self, time: Array) -> None:
        if self.strong_duration and self.t_mid and self.strong_duration >= LONGEST_DURATION * self.t_mid:
            raise invalid(
                f"No envelope that starts from 0 lasts this long. With t_mid = {self.t_mid:g} it must be under "
                f"{LONGEST_DURATION * self.t_mid:.4g} s.",
                "strong_duration",
            )
        if self.f_mid and self.f_mid * (time[1] - time[0]) >= 0.5:
            raise invalid(
                f"Steps of {time[1] - time[0]:.4g} s cannot hold {self.f_mid:g} Hz. Give noise more points.", "f_mid"
            )


def shaking(given: Parameters) -> Array:
    """The ground's acceleration. Making it is no model run."""
    if "excitation" in given:
        return given["excitation"]
    return ground_acceleration(given, given["noise"], _time(given))


def with_peaks(histories: Columns) -> Columns:
    return {**histories, **{peak: peaks(histories[name]) for peak, name in PEAKS.items() if name in histories}}


def _time(given: Parameters) -> Array:
    return next(iter(given.meshes.values())).coordinates[:, 0]


def _omega(given: Parameters) -> Array:
    return given["omega"] if "omega" in given else np.sqrt(given["omega_squared"])


def _states(given: Parameters, ground: Array) -> Array:
    return respond({**given, "omega": _omega(given)}, ground, float(np.diff(_time(given)[:2])[0]))


def _run(_: OscillatorSettings, given: Parameters) -> Columns:
    displacement, velocity, _z = _states(given, ground := shaking(given))
    return with_peaks({"displacement": displacement, "velocity": velocity, "ground_acceleration": ground})


def _draw(_: OscillatorSettings, given: Parameters) -> Columns:
    ground = shaking(given)
    (displacement, _v, z), rho = _states(given, ground)[:, 0], given["rho"]
    force = _omega(given) ** 2 * (rho * displacement + (1 - rho) * z)
    drawn = {"time": _time(given), "ground": ground[0], "displacement": displacement, "force": force}
    kept = extremes_of(ground[0], displacement)
    return {name: history[kept] for name, history in drawn.items()}


OSCILLATOR = Builtin(
    "Oscillator on shaking ground",
    "A mass on a linear or hysteretic (Bouc-Wen) spring and a dashpot starts from rest on ground that shakes.",
    OscillatorSettings,
    {
        "displacement": Quantity("Displacement against the ground, over time", "m", (1,)),
        "velocity": Quantity("Velocity against the ground, over time", "m/s", (1,)),
        "ground_acceleration": Quantity("Acceleration of the ground, over time", "m/s²", (1,)),
        "peak_displacement": Quantity("Largest absolute displacement", "m"),
        "peak_velocity": Quantity("Largest absolute velocity", "m/s"),
        "pga": Quantity("Largest absolute acceleration of the ground", "m/s²"),
    },
    _run,
    picture=Drawing("peak_displacement", _draw),
)
