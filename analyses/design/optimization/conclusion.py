"""From any optimiser to a result: the front, fresh estimates, and the check of every limit."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from analyses.design.box import DesignBox
from analyses.design.optimization.aim import Aim, Finder, Found, Limit, Part, limits_of, measured
from analyses.design.optimization.estimates import Estimated, Estimator
from analyses.design.optimization.front import Front
from analyses.design.optimization.result import ConstraintValue, Measured, OptimizationError, OptimizationResult
from analyses.design.optimization.sample_average import SampleAverage
from analyses.design.optimization.spec import Optimization
from analyses.job import Job
from analyses.log import UNDEFINED, Log

_MOST_STEPS = 300
_ACTIVE = 0.01


@dataclass(frozen=True, slots=True)
class Standing:
    """The sum that a limit caps, with its error."""

    limit: Limit
    value: float
    least: float
    most: float

    @property
    def is_met(self) -> bool:
        """Within the error, but no error excuses twice the probability that is allowed."""
        is_far = self.limit.is_probability and self.value > 2 * self.limit.most > 0
        return self.least <= self.limit.most + 1e-9 * abs(self.limit.most) and not is_far

    @property
    def is_vague(self) -> bool:
        """Whether the error leaves room for a clear breach."""
        is_probability = self.limit.parts[0].measure.statistic == "probability"
        room = (0.25 if is_probability else 0.05) * min(
            abs(self.limit.most), 1 - abs(self.limit.most) if is_probability else np.inf
        )
        return self.most > self.limit.most + room > self.limit.most


@dataclass(frozen=True, slots=True)
class Checked:
    aim: Aim
    found: Found
    constraints: list[Estimated]
    standings: list[Standing]

    @property
    def is_feasible(self) -> bool:
        return all(standing.is_met for standing in self.standings)


@dataclass(frozen=True)
class Conclusion:
    """`retries` is how often the optimiser may be asked again, with limits that fresh draws have corrected. `affords`
    says whether the budget has room for that many more estimates."""

    job: Job
    spec: Optimization
    box: DesignBox
    find: Finder
    estimate: Estimator
    retries: int = 2
    affords: Callable[[int], bool] = lambda _: True

    def result(self, method: str) -> tuple[OptimizationResult, Aim]:
        """And the aim of the design that it reports."""
        spec, measure = self.spec, measured(self.spec, self.job.model)
        sign = 1 if spec.goal == "minimize" else -1
        if spec.weights:
            checked, objective, fields = self._front(sign, spec.weights)
        else:
            checked, fields = self._solve((Part(measure, sign),), 0.8), {}
            objective = self.estimate(measure, self.box.design(checked.found.x))
            self.job.log.absorb(objective.log)
            self._warn_of_gaps("The objective", measure, objective.log)
        history = checked.found.history
        kept = np.unique(np.linspace(0, len(history) - 1, min(len(history), _MOST_STEPS)).round().astype(int))
        result = OptimizationResult(
            method=method,
            measure=measure,
            goal=spec.goal,
            bounds=self.box.bounds,
            units={name: unit for name in self.box.bounds if (unit := self.job.model.units.get(name))},
            start=self.box.given,
            design=dict(self.box.design(checked.found.x)),
            objective=objective.value,
            error=OptimizationError(objective=objective.error),
            constraints=self._constraints(checked),
            feasible=checked.is_feasible,
            history=[history[index] for index in kept],
            importance=dict(checked.found.importance),
            envelope=objective.envelope,
            **fields,
        )
        return result, checked.aim

    def _front(self, sign: int, weights: Sequence[float]) -> tuple[Checked, Estimated, dict]:
        mean = measured(self.spec, self.job.model)
        std = mean.model_copy(update={"statistic": "std"})
        solved: dict[float, Checked] = {}
        moments: dict[float, tuple[Estimated, Estimated]] = {}

        def solve(weight: float, *parts: Part) -> None:
            solved[weight] = self._solve(parts, 0.8 * (len(solved) + 1) / len({0, 1, *weights}))
            design = self.box.design(solved[weight].found.x)
            moments[weight] = self.estimate(mean, design), self.estimate(std, design)
            self.job.log.absorb(moments[weight][0].log)
            self._warn_of_gaps("The objective", mean, moments[weight][0].log)

        solve(0, Part(mean, sign))
        solve(1, Part(std, 1))
        front = Front.between(sign, moments[0], moments[1])
        for weight in sorted(set(weights) - {0, 1}):
            solve(weight, *map(Part, (mean, std), (sign, 1), front.factors(weight)))
        points = [
            front.point(w, dict(self.box.design(solved[w].found.x)), *moments[w], feasible=solved[w].is_feasible)
            for w in weights
        ]
        closest = front.closest(points)
        if points[closest].feasible and (broken := [f"{p.weight:g}" for p in points if not p.feasible]):
            self.job.log.warn(
                f"The design breaks a constraint at the weight {', '.join(broken)}. Do not use that point.",
                caveat="some points of the front break a constraint",
            )
        weight = weights[closest]
        fields = {"front": points, "utopia": front.utopia, "closest": closest}
        aim = replace(solved[weight].aim, parts=tuple(map(Part, (mean, std), (sign, 1), front.factors(weight))))
        return replace(solved[weight], aim=aim), front.weighted(weight, *moments[weight]), fields

    def _solve(self, parts: tuple[Part, ...], until: float) -> Checked:
        limits = limits_of(self.spec.constraints, self.job.model)
        aim = Aim(parts, limits, self.box.start)
        found, tries = self.find(aim), []
        for attempt in range(self.retries + 1):
            self.job.report("Checking the design on fresh draws", until)
            tries.append(checked := self._checked(aim, found, limits))
            if min(found.slack, default=0) < -_ACTIVE and not attempt:
                return self._nearest_miss(checked)
            mended = tuple(map(_corrected, aim.limits, checked.standings, found.slack or [np.inf] * len(limits)))
            is_over = mended == aim.limits or attempt == self.retries or min(found.slack, default=0) < -_ACTIVE
            if is_over or not self.affords(len(self.spec.constraints)):
                break
            aim = Aim(parts, mended, found.x, near=True)
            again = self.find(aim)
            found = replace(again, history=[*found.history, *again.history])
        return next((checked for checked in reversed(tries) if checked.is_feasible), tries[-1])

    def _checked(self, aim: Aim, found: Found, limits: Sequence[Limit]) -> Checked:
        design = self.box.design(found.x)
        estimates = [self.estimate(measured(one, self.job.model), design) for one in self.spec.constraints]
        return Checked(aim, found, estimates, [_standing(one, estimates[one.constraint]) for one in limits])

    def _nearest_miss(self, checked: Checked) -> Checked:
        """Where no design reaches a probability, the quantile that steers it can be flat. So that limit's own
        probability is minimised."""
        aim, found, broken = checked.aim, checked.found, [one for one in checked.standings if not one.is_met]
        is_free = isinstance(self.find, SampleAverage) and self.find.job.log.budget is None
        if len(broken) != 1 or not broken[0].limit.is_probability or not is_free:
            return checked
        at = checked.standings.index(broken[0])
        again = self.find(Aim(broken[0].limit.parts, aim.limits[:at] + aim.limits[at + 1 :], found.x))
        slack = [*again.slack[:at], found.slack[at], *again.slack[at:]]
        other = self._checked(aim, replace(found, x=again.x, slack=slack), aim.limits)
        rest = other.standings[:at] + other.standings[at + 1 :]
        if other.standings[at].most >= broken[0].least or not all(one.is_met for one in rest):
            return checked
        if other.is_feasible:
            self.job.log.warn(
                "Only a search for the safest design kept the limits, so a better design may exist. Start from it.",
                caveat="the search did not settle",
                converged=False,
            )
        return other

    def _constraints(self, checked: Checked) -> list[ConstraintValue]:
        slack, values = checked.found.slack or [np.inf] * len(checked.standings), []
        for index, (keys, estimated) in enumerate(zip(self.spec.constraints, checked.constraints, strict=True)):
            own = [pair for pair in zip(checked.standings, slack, strict=True) if pair[0].limit.constraint == index]
            active = any(room < _ACTIVE or one.most >= one.limit.most for one, room in own)
            self._doubt(f"Constraint {index + 1}", estimated.log, [one for one, _ in own], active=active)
            self._warn_of_gaps(f"Constraint {index + 1}", measured(keys, self.job.model), estimated.log)
            values.append(
                ConstraintValue(
                    **measured(keys, self.job.model).model_dump(),
                    **keys.model_dump(include={"max", "min", "max_width"}),
                    value=estimated.value,
                    error=estimated.error,
                    active=active,
                    met=all(one.is_met for one, _ in own),
                )
            )
        broken = " and ".join(str(index + 1) for index, value in enumerate(values) if not value.met)
        if broken and min(checked.found.slack, default=-1) >= -_ACTIVE:
            self.job.log.warn(
                f"The design kept its limits on the search's own draws, but breaks constraint {broken} on fresh ones. "
                "A feasible design may well lie near it. Allow more runs or samples, or use auto.",
                caveat="the search's draws were too few",
                converged=False,
            )
        elif broken:
            self.job.log.warn(
                f"No feasible design was found. The one shown comes closest, and breaks constraint {broken}. "
                "Widen the bounds of the design inputs, or ease a limit."
            )
        return values

    def _warn_of_gaps(self, name: str, measure: Measured, log: Log) -> None:
        if measure.statistic in ("mean", "std") and UNDEFINED in log.caveats:
            self.job.log.warn(
                f"{name} leaves out the draws at which the model has no value at this design. Those may be the worst, "
                "and the search may have chosen the design for that very reason. Define the model there.",
                caveat=f"{name.lower()} leaves out draws without a value",
                converged=False,
            )

    def _doubt(self, name: str, log: Log, standings: Sequence[Standing], *, active: bool) -> None:
        if active or set(log.caveats) - {"no failure was seen"}:
            news = [f"{name}: {text}" for text in log.warnings if text not in self.job.log.warnings]
            self.job.log.absorb(log.model_copy(update={"warnings": news}))
        if all(one.is_met for one in standings) and any(one.is_vague for one in standings):
            self.job.log.warn(
                f"{name} is met only within a wide numerical error, so the design may well break it. "
                "Allow more runs, or tighten the limit.",
                caveat=f"{name.lower()} may be broken",
                converged=False,
            )


def _standing(limit: Limit, estimated: Estimated) -> Standing:
    ends = [(part.sign + 1) // 2 for part in limit.parts]
    value = sum(part.sign * estimated.value[end] for part, end in zip(limit.parts, ends, strict=True))
    errors = [sorted(part.sign * np.array(estimated.ends[end])) for part, end in zip(limit.parts, ends, strict=True)]
    return Standing(limit, value, *np.sum(errors, axis=0).tolist())


def _corrected(limit: Limit, standing: Standing, slack: float) -> Limit:
    """By as much as the optimiser's own draws have erred, if that broke the limit or wasted much of a probability."""
    is_wasted = limit.is_probability and slack < _ACTIVE / 10 and 0.5 < standing.most / standing.limit.most < 0.95
    if (standing.is_met and not (is_wasted and limit.most > 0)) or not np.isfinite(standing.value):
        return limit
    if not limit.is_probability:
        return replace(limit, most=limit.most - (standing.value - standing.limit.most))
    if limit.most > 0:
        return replace(limit, most=max(limit.most * standing.limit.most / standing.value, 1e-14))
    return replace(limit, most=(1 + limit.most) * (1 + standing.limit.most) / (1 + standing.value) - 1)
