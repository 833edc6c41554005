"""The inputs of a study, with the intensity as a number that is set. The others are conditioned on it."""

from collections.abc import Iterable
from dataclasses import replace
from functools import cache

import numpy as np

from analyses.errors import AnalysisError, invalid
from analyses.inputs.coupling import Coupling
from analyses.inputs.parameters import theta_at
from analyses.inputs.resolve import Inputs
from analyses.inputs.space import Space
from analyses.inputs.spec import Constant, Design
from analyses.inputs.variables import Ends, Fixed, Focal, Theta, Variable
from analyses.numerics.arrays import Array, Values
from analyses.numerics.minimise import screening_points
from analyses.results import Pair

_REACH = 3.0  # standard deviations of a random intensity
_FARTHEST = 8.0


class Swept(Inputs):
    """The intensity is the only design input, and is always open. A share of its range is one of its logarithm's."""

    def __init__(self, plain: Inputs, name: str, span: Pair) -> None:
        held = {key: spec.chosen for key, spec in plain.specs.items() if isinstance(spec, Design)}
        specs = {key: Constant(kind="constant", value=value) for key, value in held.items()}
        vars(self).update(vars(plain.with_specs({**specs, name: Design(kind="design", bounds=span)})))
        self.plain, self.name, self.span = plain, name, span
        self._fixed[name] = _Geometric(name, *span)
        self._ordinary, self.coupling = self.coupling, cache(self._conditioned)

    def opened(self) -> Inputs:
        return self

    def at_level(self, alpha: float) -> Inputs:
        return Swept(self.plain.at_level(alpha), self.name, self.span)

    def space(self, names: Iterable[str]) -> Space:
        return super().space([*names, self.name])

    def even(self, count: int) -> Array:
        """Logarithms of the intensity, over its range."""
        return np.linspace(np.log(self.span[0]), np.log(self.span[1]), count)

    def shares(self, logs: Array) -> Array:
        """From logarithms of the intensity."""
        low, high = np.log(self.span)
        return np.asarray(np.clip((logs - low) / (high - low), 0, 1))

    def _conditioned(self, index: int) -> Coupling:
        if self.name not in self.dependence[index].inputs:
            return self._ordinary(index)
        return _Given(self.plain.coupling(index), self.name, self.plain.variable(self.name), self._fixed[self.name])


class _Geometric(Fixed):
    def ends(self, z: Values, theta: Theta) -> Ends:
        share = (theta[self.unknowns[0]] - self.low) / (self.high - self.low)
        value = np.clip(self.low * (self.high / self.low) ** share, self.low, self.high)
        return value, value


class _Given(Coupling):
    """The rest of a group. Copulas are drawn one input after another, so the intensity need only come first."""

    def __init__(self, whole: Coupling, name: str, marginal: Variable, value: Fixed) -> None:
        self._whole, self._name, self._marginal, self._value = whole, name, marginal, value
        self.spec, self.is_unknown = whole.spec, whole.is_unknown
        self.names = tuple(other for other in whole.names if other != name)
        self._renamed = {
            unknown: replace(unknown, owner=f"the distribution of {name}") if unknown.owner == name else unknown
            for unknown in (*whole.unknowns, *marginal.unknowns)
        }
        self.unknowns = (*self._renamed.values(), *value.unknowns)

    def scores(self, names: list[str], u: Array, theta: Theta) -> Array:
        own = {unknown: theta[renamed] for unknown, renamed in self._renamed.items()}
        z = np.clip(self._marginal.scores(self._value.ends(0, theta)[0], own)[0], -_FARTHEST, _FARTHEST)
        return self._whole.scores([self._name, *names], np.vstack([np.broadcast_to(z, u.shape[1]), u]), own)[1:]


def span_of(inputs: Inputs, name: str, at: list[float]) -> Pair:
    """The intensities that a curve covers: nearly all that the input takes, and those asked for."""
    spec, variable = inputs.specs[name], inputs.variable(name)
    if isinstance(spec, Design):
        low, high = spec.bounds
    else:
        theta = theta_at(variable.unknowns, screening_points(len(variable.unknowns), 16))
        low, high = (
            float(extreme(variable.curve_ends(np.array([z]), theta)[side]))
            for side, (extreme, z) in enumerate([(np.min, -_REACH), (np.max, _REACH)])
        )
    if not low > 0:
        cure = "Truncate it above 0." if variable.is_random else "Keep it above 0."
        raise AnalysisError(f"The intensity {name} is not positive: it can be {low:.3g}. {cure}")
    if variable.is_random:  # round, as the ends of an empirical distribution are readings
        step = 2.0 ** np.floor(np.log2(np.log(high / low) / 16 or 1e-9))
        low, high = np.exp(np.array([np.ceil(np.log(low) / step), np.floor(np.log(high) / step)]) * step).tolist()
    low, high = min([low, *at]), max([high, *at])
    return (low, high) if high > 1.000001 * low else (low / 2, 2 * high)


def check_conditioning(inputs: Inputs, name: str, at: list[float]) -> None:
    """Refuse an intensity that others depend on, where it does not say what they are."""
    if not any(name in group.inputs for group in inputs.dependence):
        return
    space, variable = inputs.space([name]), inputs.variable(name)
    if space.latents or space.box_inputs or isinstance(variable, Focal):
        raise invalid(
            f"Other inputs depend on {name}, so it needs a continuous distribution or a parametric p-box.", "intensity"
        )
    theta = theta_at(variable.unknowns, screening_points(len(variable.unknowns), 16))
    for index, value in enumerate(at):
        if not np.isfinite(variable.scores(np.array([value]), theta)[0]).any():
            raise invalid(f"Other inputs depend on {name}, which is never {value:g}. Leave this out.", "at", index)
