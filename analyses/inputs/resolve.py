"""From a study's input tables to variables. Data are read, and inference is run, once and only when needed."""

from collections.abc import Iterable, Mapping, Sequence
from functools import cache
from typing import Any

import numpy as np

from analyses.context import Tables
from analyses.errors import invalid, suggest, under
from analyses.inputs import spec as kinds
from analyses.inputs.calibrated import Calibrated
from analyses.inputs.coupling import Coupling
from analyses.inputs.dependence import Dependence
from analyses.inputs.families import FAMILIES
from analyses.inputs.fields.dependence import check_fields
from analyses.inputs.fields.spec import RandomField
from analyses.inputs.fields.variable import Field
from analyses.inputs.fitted_copula import FittedCopula, fit_copula
from analyses.inputs.hierarchical import from_hyperparameters
from analyses.inputs.inference import Inference
from analyses.inputs.kinds import Input
from analyses.inputs.parameters import ParameterBox, centre, cut
from analyses.inputs.pboxes import Parametric, Pooled, from_moments
from analyses.inputs.pinched import Pinch, is_imprecise, pinched
from analyses.inputs.readings import load_readings
from analyses.inputs.space import Space
from analyses.inputs.variables import Fixed, Focal, Variable


class Inputs:
    """Fuzzy inputs are cut at the level `alpha`. Of the inputs and dependences in `pinches`, nothing is unknown.

    A design input has its `value`, unless `design` gives it other ends. Between two ends it is one more unknown.
    """

    def __init__(
        self,
        specs: Mapping[str, Input],
        dependence: Sequence[Dependence],
        tables: Tables,
        alpha: float = 0,
        pinches: Mapping[str, Pinch] | None = None,
        design: Mapping[str, tuple[float, float]] | None = None,
        calibrated: Calibrated | None = None,
    ) -> None:
        self.calibrated = calibrated or Calibrated()
        self.specs, self.dependence, self.alpha, self.pinches = specs, dependence, alpha, dict(pinches or {})
        self._tables, self._fixed, self._design = tables, dict[str, Fixed](), dict(design or {})
        for name, spec in specs.items():
            if ends := self._design.get(name) or self.calibrated.ranges.get((name, None)) or _fixed_ends(spec, alpha):
                self._fixed[name] = Fixed(name, *([sum(ends) / 2] * 2 if name in self.pinches else ends))
        self.inference = cache(self._inference)
        self.fitted_copula = cache(self._fitted_copula)
        self.variable = cache(self._variable)
        self.coupling = cache(self._coupling)

    def at_level(self, alpha: float) -> "Inputs":
        return self._with(alpha, self.pinches)

    def at_design(self, design: Mapping[str, float]) -> "Inputs":
        return self._with(self.alpha, self.pinches, {name: (value, value) for name, value in design.items()})

    def opened(self) -> "Inputs":
        """With every design input anywhere within its bounds."""
        design = {name: spec.bounds for name, spec in self.specs.items() if isinstance(spec, kinds.Design)}
        return self._with(self.alpha, self.pinches, design)

    def with_specs(self, specs: Mapping[str, Input]) -> "Inputs":
        """With these inputs added, or put in the place of others. None of them may come from data."""
        for name in (name for name, spec in specs.items() if spec is not self.specs.get(name)):
            if self.calibrated.touches(name):
                raise invalid(f"{name} is calibrated, so this analysis cannot set its value.", "calibration")
        return self._sharing_data({**self.specs, **specs}, self.alpha, self.pinches, self._design, self.calibrated)

    def with_calibration(self, calibrated: Calibrated) -> "Inputs":
        return self._sharing_data(self.specs, self.alpha, self.pinches, self._design, calibrated)

    def pinched(self, name: str, rule: Pinch = "midpoint") -> "Inputs":
        """With one of the `imprecise` inputs or dependences made precise."""
        return self._with(self.alpha, self.pinches | {name: rule})

    def with_more_readings(self, name: str, count: int) -> "Inputs":
        if self.calibrated.touches(name):
            raise invalid(f"More readings of {name} would change its calibration too. Remove this key.", "additional")
        inputs, forecast = self._with(self.alpha, self.pinches), self.inference(name).with_more(count)
        inputs.inference = cache(lambda other: forecast if other == name else self.inference(other))
        return inputs

    def _with(
        self, alpha: float, pinches: Mapping[str, Pinch], design: Mapping[str, tuple[float, float]] | None = None
    ) -> "Inputs":
        return self._sharing_data(self.specs, alpha, pinches, design or self._design, self.calibrated)

    def _sharing_data(self, specs: Mapping[str, Input], *settings: Any) -> "Inputs":
        inputs = Inputs(specs, self.dependence, self._tables, *settings)
        inputs.inference, inputs.fitted_copula = self.inference, self.fitted_copula
        return inputs

    def imprecise(self, names: Iterable[str]) -> list[str]:
        """What widens the bounds of a model that reads these inputs. A dependence goes by a name such as `a ~ b`."""
        space = self.space(names)
        found = {unknown.owner for unknown in space.unknowns}
        found |= {name for name, variable in space.variables.items() if is_imprecise(name, variable)}
        found |= {_name_of(coupling.spec) for coupling in space.couplings if coupling.is_unknown}
        return [name for name in (*self.specs, *map(_name_of, self.dependence)) if name in found]

    def is_fuzzy(self, name: str) -> bool:
        spec = self.specs[name]
        if isinstance(spec, kinds.Data):
            return spec.inference in ("fuzzy_measurements", "fuzzy_confidence")
        owners = [unknown.owner for unknown in self.variable(name).unknowns]
        return any(isinstance(self.specs.get(owner), kinds.Fuzzy | kinds.FuzzyRandom) for owner in [name, *owners])

    def fitted_groups(self, names: Iterable[str]) -> list[FittedCopula]:
        """The dependences from data that any of these inputs is part of."""
        groups = enumerate(self.dependence)
        return [
            self.fitted_copula(i) for i, group in groups if group.kendall == "data" and set(group.inputs) & set(names)
        ]

    def is_data(self, name: str) -> bool:
        return isinstance(self.specs[name], kinds.Data)

    def needs_data(self, name: str) -> bool:
        return self.is_data(name) or getattr(self.specs[name], "dataset", None) is not None

    def fields(self, names: Iterable[str]) -> dict[str, Field]:
        """The random fields among these inputs."""
        found = {name: self.variable(name) for name in names if isinstance(self.specs[name], RandomField)}
        return {name: field for name, field in found.items() if isinstance(field, Field)}

    def space(self, names: Iterable[str]) -> Space:
        """The input space of a model that reads these inputs. The others cannot change its output."""
        wanted = set(names)
        variables = {name: self.variable(name) for name in self.specs if name in wanted}
        for name, variable in variables.items():
            z = variable.quadrature()[0] if isinstance(variable, Focal) else np.array([-6.0, 6.0])
            if not variable.latents and not np.isfinite(variable.ends(z, centre(variable.unknowns))).all():
                cure = "Give both min and max"
                if self.is_data(name) and self.inference(name).spec.inference != "kolmogorov_smirnov":
                    cure = "Fit a distribution, or use kolmogorov_smirnov with min and max"
                raise invalid(f"{name} has an open end, so no output can be bounded. {cure}.", "inputs", name)
        groups = [index for index, group in enumerate(self.dependence) if len(wanted & set(group.inputs)) > 1]
        groups = [index for index in groups if not self.calibrated.fixes(self.dependence[index].inputs[0])]
        return Space(variables, [self.coupling(index) for index in groups])

    def check_names(self, index: int) -> None:
        """Refuse a dependence among inputs that do not exist, or that an earlier one has joined."""
        earlier = {name for group in self.dependence[:index] for name in group.inputs}
        for name in self.dependence[index].inputs:
            if name not in self.specs:
                raise invalid(f'"{name}" is not an input. {suggest(name, self.specs)}', "dependence", index, "inputs")
            if self.dependence[index].kendall == "data" and not self.is_data(name):
                raise invalid(f'{name} has no readings. Only "data" inputs can.', "dependence", index, "kendall")
            if name in earlier:
                raise invalid(f"{name} is in two groups. Join them, with a matrix.", "dependence", index, "inputs")

    def _coupling(self, index: int) -> Coupling:
        variables = {name: self.variable(name) for name in self.dependence[index].inputs}
        spec = self.fitted_copula(index).spec if self.dependence[index].kendall == "data" else self.dependence[index]
        if ends := self.calibrated.ranges.get((_name_of(spec), spec.measure if spec.copula != "unknown" else None)):
            spec = spec.model_copy(update={spec.measure: ends})
        for field in self.fields(variables).values():
            _ = field.observations  # a fault in them is the input's own
        with under("dependence", index):
            check_fields(spec, variables)
            return Coupling(_pinched_dependence(spec) if _name_of(spec) in self.pinches else spec, variables)

    def _fitted_copula(self, index: int) -> FittedCopula:
        spec = self.dependence[index]
        readings = [self.inference(name).readings for name in spec.inputs]
        with under("dependence", index):
            return fit_copula(spec, readings)

    def _inference(self, name: str) -> Inference:
        spec = self.specs[name]
        assert isinstance(spec, kinds.Data)
        with under("inputs", name):
            return Inference(name, spec, load_readings(spec, self._tables))

    def _variable(self, name: str) -> Variable:
        variable = self.calibrated.narrowed(name, self._as_given(name))
        with under("inputs", name):
            if posterior := self.calibrated.posterior(name, variable, self.pinches):
                return posterior
        if name not in self.pinches or not is_imprecise(name, variable):
            return variable
        with under("inputs", name):
            return pinched(variable, self.pinches[name])

    def _as_given(self, name: str) -> Variable:
        spec = self.specs[name]
        if isinstance(spec, kinds.Data):
            inference = self.inference(name)
            with under("inputs", name):
                return inference.variable(self.alpha)
        with under("inputs", name):
            match spec:
                case kinds.Random() | kinds.ParametricPBox():
                    return self._parametric(name, spec)
                case kinds.FreePBox():
                    return self._free(name, spec)
                case kinds.FuzzyRandom():
                    return self._fuzzy_random(name, spec)
                case kinds.Hierarchical():
                    return from_hyperparameters(name, spec, self._fixed)
                case RandomField():
                    return Field(name, spec, self._fixed, self._tables)
                case kinds.Evidence():
                    low, high = np.array(spec.intervals).T
                    return Focal(low, high, np.array(spec.masses or np.ones(low.size)))
        return self._fixed[name]

    def _parametric(self, name: str, spec: kinds.Distribution | kinds.FreePBox) -> Parametric:
        assert spec.distribution is not None
        box = ParameterBox(name, spec.parameters, self._fixed)
        return Parametric(FAMILIES[spec.distribution], box, spec.truncate, spec.maximum_of)

    def _fuzzy_random(self, name: str, spec: kinds.FuzzyRandom) -> Variable:
        parameters = {
            key: cut(value.fuzzy, self.alpha) if isinstance(value, kinds.FuzzyParameter) else value
            for key, value in spec.parameters.items()
        }
        box = ParameterBox(name, parameters, self._fixed)
        variable = Parametric(FAMILIES[spec.distribution], box, spec.truncate, spec.maximum_of)
        return variable.freed() if spec.free else variable

    def _free(self, name: str, spec: kinds.FreePBox) -> Variable:
        if spec.distribution:
            return self._parametric(name, spec).freed()
        if not spec.envelope:
            if spec.truncate:
                raise invalid("Without a distribution, give the ends as min and max.", "truncate")
            return from_moments(ParameterBox(name, spec.parameters, self._fixed), spec.maximum_of)
        parts = []
        for index, part in enumerate(spec.envelope):
            with under("envelope", index):
                if spec.truncate and (part.truncate or part.maximum_of != 1):
                    raise invalid("Truncate either the envelope or each of its distributions.", "truncate")
                reshaped = {"truncate": part.truncate or spec.truncate, "maximum_of": part.maximum_of * spec.maximum_of}
                parts.append(self._parametric(name, part.model_copy(update=reshaped)).freed())
        return Pooled(parts)


def _name_of(group: Dependence) -> str:
    return " ~ ".join(group.inputs)


def _pinched_dependence(group: Dependence) -> Dependence:
    """The middle of a rough correlation. An unknown dependence becomes independence."""
    if group.copula == "unknown":
        return Dependence(inputs=group.inputs, kendall=0.0)
    return group.model_copy(update={group.measure: float(np.mean(getattr(group, group.measure)))})


def _fixed_ends(spec: Input, alpha: float) -> tuple[float, float] | None:
    match spec:
        case kinds.Constant():
            return spec.value, spec.value
        case kinds.Design():
            return spec.chosen, spec.chosen
        case kinds.Interval():
            return spec.bounds
        case kinds.Fuzzy():
            return cut(spec.shape, alpha)
    return None
