"""The likelihood of the observations: independent Gaussian errors, averaged over what varies between specimens."""

from collections.abc import Callable, Iterator, Mapping

import numpy as np

from analyses.calibration.observations import Observations
from analyses.calibration.prior import Prior, is_boxed, name_of
from analyses.calibration.spec import Calibration
from analyses.errors import invalid
from analyses.inputs.calibrated import value_at
from analyses.inputs.hierarchical import Hierarchical
from analyses.inputs.laws import LOG_ROOT_2PI
from analyses.inputs.pboxes import Parametric
from analyses.inputs.spec import Data
from analyses.inputs.variables import Key
from analyses.numerics.arrays import Array, Values
from analyses.numerics.scores import sobol_scores

Columns = dict[str, Values]
Predict = Callable[[Mapping[str, Values], tuple[int, ...]], Array]
_BLOCK = 2**17


class Experiment:
    """From the unknowns to the model's inputs. Arrays run over (unknowns' points, distinct conditions, draws)."""

    def __init__(self, prior: Prior, spec: Calibration, data: Observations, read: list[str]) -> None:
        self.prior, self.data, self.noise = prior, data, [one.noise for one in spec.observed.values()]
        self.y = np.array(list(data.outputs.values())).reshape(len(data.outputs), -1 if data.outputs else 0)
        table = np.reshape(list(data.conditions.values()), (len(data.conditions), self.y.shape[1]))
        distinct, group = np.unique(table, axis=1, return_inverse=True) if table.size else (table[:, :1], None)
        self.group = np.zeros(self.y.shape[1], dtype=int) if group is None else group.ravel()
        self.groups, self.conditions = max(distinct.shape[1], 1), dict(zip(data.conditions, distinct, strict=True))
        self.read = read
        others = [name for name in read if name not in self.conditions and (name, None) not in prior.laws]
        self.space = prior.inputs.space(others)
        self._check()

    def scores(self, count: int, rng: np.random.Generator) -> dict[str, Array]:
        """Of the inputs that are drawn anew for each row."""
        scores = dict(zip(self.space.random, sobol_scores(count, len(self.space.random), rng), strict=True))
        for coupling in self.space.couplings:
            names = [name for name in coupling.names if name in scores]
            scores |= zip(names, coupling.scores(names, np.array([scores[name] for name in names]), {}), strict=True)
        return scores

    def columns(self, values: Array, groups: Array, scores: Mapping[str, Array]) -> Columns:
        """A row of `values`, `groups` and each of `scores` broadcast against one another."""
        known: dict[Key, Values] = dict(zip(self.prior.keys, values, strict=True))
        known |= {(name, None): column[groups] for name, column in self.conditions.items()}
        columns = {owner: value for (owner, parameter), value in known.items() if parameter is None}
        for name, variable in self.space.variables.items():
            if isinstance(variable, Parametric | Hierarchical):
                columns[name] = value_at(name, variable, scores[name], known, {})
            else:
                columns[name] = variable.ends(scores.get(name, 0.0), {})[0]
        return columns

    def stds(self, columns: Columns) -> list[Values]:
        """Of the measurement errors."""
        return [columns[noise] if isinstance(noise, str) else noise for noise in self.noise]

    def _check(self) -> None:
        inputs, known = self.prior.inputs, {*self.prior.keys, *((name, None) for name in self.conditions)}
        for name, variable in self.space.variables.items():
            if inputs.is_fuzzy(name) or is_boxed(variable):
                cure = "Make it a distribution or a condition, or a parametric p-box whose parameters are calibrated."
                raise invalid(f"The observed outputs depend on {name}, which is imprecise. {cure}", "calibrate")
            if variable.latents and isinstance(inputs.specs[name], Data):
                cure = "Calibrate its value, or infer it by maximum likelihood."
                raise invalid(f"All specimens share the uncertain fit of {name}. {cure}", "calibrate")
        for unknown in self.space.unknowns:
            if unknown.key not in known:
                cure = (
                    "Add it to calibrate, or give it one value." if unknown.owner in inputs.specs else "Give a number."
                )
                name = name_of(unknown.key)
                raise invalid(f"The observed outputs depend on {name}, which is imprecise. {cure}", "calibrate")
        for index, group in enumerate(inputs.dependence):
            drawn = [name for name in group.inputs if name in self.space.variables]
            if drawn and (given := [name for name in group.inputs if name in self.conditions]):
                cure = f"Make {drawn[0]} a condition too, or remove their dependence."
                raise invalid(f"{given[0]} is given, and {drawn[0]} depends on it. {cure}", "conditions", given[0])
            if len(drawn) > 1 and group.copula == "unknown":
                raise invalid("A likelihood needs the copula of these inputs. Choose one.", "dependence", index)


class Likelihood:
    def __init__(self, experiment: Experiment, predict: Predict, draws: int, rng: np.random.Generator) -> None:
        """`predict` may give twice the outputs' rows: the second half is then a further error of each."""
        self.experiment, self._predict = experiment, predict
        self.draws = draws if experiment.space.random else 1
        self.cost = experiment.groups * self.draws
        self._scores = experiment.scores(self.draws, rng)
        self._seen = ~np.isnan(experiment.y)

        def sums(rows: Array) -> Array:
            return np.array([np.bincount(experiment.group, row, experiment.groups) for row in np.nan_to_num(rows)])

        if len(experiment.y):
            self._counts = sums(self._seen * 1.0)
            self._means = sums(experiment.y) / np.maximum(self._counts, 1)
            self._squares = sums((experiment.y - self._means[:, experiment.group]) ** 2)

    @np.errstate(all="ignore")
    def __call__(self, values: Array) -> Array:
        """Its logarithm. Where the model has no value, or the noise is not positive, the likelihood is 0."""
        if not len(self.experiment.y):
            return np.zeros(values.shape[1])
        found = [self._log(*block) for block in self._blocks(values)]
        return np.nan_to_num(np.concatenate(found), nan=-np.inf, neginf=-np.inf, posinf=-np.inf)

    @np.errstate(all="ignore")
    def carrying(self, values: Array) -> float:
        """The effective number of draws behind the row that has the fewest; its median over these points."""
        sizes = [
            np.min([(w.sum(axis=-1) ** 2 / (w**2).sum(axis=-1)).min(axis=-1) for w, _ in self._rows(*block)], axis=0)
            for block in self._blocks(values)
        ]
        return float(np.median(np.nan_to_num(np.concatenate(sizes))))

    def _blocks(self, values: Array) -> Iterator[tuple[Array, list[Values]]]:
        experiment, size = self.experiment, max(1, _BLOCK // self.cost)
        for start in range(0, values.shape[1], size):
            some = values[:, start : start + size, None, None]
            columns = experiment.columns(some, np.arange(experiment.groups)[:, None], self._scores)
            predicted = self._predict(columns, (some.shape[1], experiment.groups, self.draws))
            stds = [np.where(std > 0, std, np.nan) for std in experiment.stds(columns)]
            if len(predicted) > len(stds):
                stds = [np.hypot(std, more) for std, more in zip(stds, predicted[len(stds) :], strict=True)]
            yield predicted[: len(stds)], stds

    def _log(self, predicted: Array, stds: list[Values]) -> Array:
        if self.draws > 1:
            rows = self._rows(predicted, stds)
            return np.sum([(np.log(shares.mean(axis=-1, dtype=float)) + peak).sum(axis=-1) for shares, peak in rows], 0)
        total = np.zeros(predicted.shape[1])
        for one, std, *facts in zip(predicted, stds, self._counts, self._means, self._squares, strict=True):
            count, mean, squares = (fact[:, None] for fact in facts)
            terms = (squares + count * (one - mean) ** 2) / (2 * std**2) + count * (np.log(std) + LOG_ROOT_2PI)
            total -= terms.sum(axis=(1, 2))
        return total

    def _rows(self, predicted: Array, stds: list[Values]) -> Iterator[tuple[Array, Array]]:
        """For some rows at a time, each draw's density over the greatest, and the logarithm of that greatest."""
        experiment, shape = self.experiment, predicted.shape[1:]
        size, stds = max(1, _BLOCK // (shape[0] * shape[2])), [np.array(std, ndmin=3) for std in stds]
        for start in range(0, experiment.y.shape[1], size):
            rows = slice(start, start + size)
            logs = np.zeros((shape[0], experiment.group[rows].size, shape[2]), dtype=np.float32)
            for y, seen, *both in zip(experiment.y[:, rows], self._seen[:, rows], predicted, stds, strict=True):
                one, std = (part[:, experiment.group[rows]] if part.shape[1] > 1 else part for part in both)
                gaps = (np.nan_to_num(y)[:, None] - one).astype(np.float32)
                gaps *= (seen[:, None] * np.sqrt(0.5) / std).astype(np.float32)
                logs -= np.square(gaps, out=gaps)
                logs -= (seen[:, None] * (np.log(std) + LOG_ROOT_2PI)).astype(np.float32)
            peak = np.fmax.reduce(logs, axis=-1)
            logs -= peak[..., None]
            yield np.exp(np.fmax(logs, -80, out=logs), out=logs), peak.astype(float)
