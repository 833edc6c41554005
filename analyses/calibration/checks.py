"""Whether a posterior deserves trust: the observations against its predictions, and its place within the prior."""

import numpy as np
from scipy.special import chdtri, ndtr, ndtri

from analyses.calibration.likelihood import Experiment
from analyses.calibration.outputs import Outputs
from analyses.calibration.prior import Prior, name_of
from analyses.calibration.result import Comparison
from analyses.calibration.sample import Sample
from analyses.inputs.variables import Theta
from analyses.log import Log
from analyses.numerics.arrays import Array
from analyses.numerics.empirical import Empirical
from analyses.numerics.scores import from_tails

CONTRADICTED = "the observations contradict the model"
MOST_DRAWN = 500
_FALSE_ALARM = 1e-4


def predictive_count(experiment: Experiment) -> int:
    return int(np.clip(2**21 // max(experiment.y.size, 1), 64, 2048 if experiment.space.random else 512))


def compare(
    experiment: Experiment, outputs: Outputs, sample: Sample, level: float, rng: np.random.Generator
) -> dict[str, Comparison]:
    """Each observation beside its predictive interval. It warns if they lie far outside."""
    if not outputs.names:
        return {}
    shape = (count := predictive_count(experiment), experiment.groups)
    scores = {name: z[:, None] for name, z in experiment.scores(count, rng).items()}
    columns = experiment.columns(sample.resampled(count, rng)[..., None], np.arange(shape[1]), scores)
    outputs.check_domain(columns, shape)
    errors = ndtri((rng.permutation(count) + 0.5) / count)[:, None]
    along = max(experiment.conditions, key=lambda name: np.unique(experiment.conditions[name]).size, default=None)
    at = experiment.data.conditions[along] if along else np.arange(1.0, experiment.y.shape[1] + 1)
    found = {}
    for name, y, predicted, std in zip(
        outputs.names, experiment.y, outputs(columns, shape), experiment.stds(columns), strict=True
    ):
        std = np.abs(np.broadcast_to(std, shape))
        rows = np.flatnonzero(~np.isnan(y))
        groups, y = experiment.group[rows], y[rows]
        band = np.nanquantile(predicted + std * errors, [(1 - level) / 2, (1 + level) / 2], axis=0)[:, groups]
        # A finite sample of specimens has gaps and no tails, which a wider kernel fills.
        blur = np.hypot(std, 0.3 * np.nanstd(predicted, axis=0) * bool(experiment.space.random))
        gaps = (y - predicted[:, groups]) / blur[:, groups]
        _warn_of_misfit(outputs.job.log, name, from_tails(*(np.nanmean(ndtr(way * gaps), axis=0) for way in (1, -1))))
        shown = np.unique(np.linspace(0, y.size - 1, MOST_DRAWN).astype(int))
        found[name] = Comparison(
            n=y.size,
            unit=outputs.job.model.units.get(name),
            values=y[shown].tolist(),
            along=along,
            at=at[rows][shown].tolist(),
            band=band.T[shown].tolist(),
            outside=int(np.count_nonzero((y < band[0]) | (y > band[1]))),
        )
    return found


def _warn_of_misfit(log: Log, name: str, scores: Array) -> None:
    """Too much scatter, one wild reading, or an offset that all of them share."""
    far = -ndtri(_FALSE_ALARM / 2 / scores.size)
    if (
        scores @ scores > chdtri(scores.size, _FALSE_ALARM)
        or np.abs(scores).max() > far
        or abs(scores.sum()) > 5 * np.sqrt(scores.size) + 0.1 * scores.size
    ):
        log.warn(
            f"The observations of {name} contradict the model: they lie far outside what it predicts, even after "
            "calibration. The posterior is then too narrow, and may be in the wrong place. Check the units, the noise "
            "and the priors, look for a wrong reading, and ask whether the model leaves something out.",
            caveat=CONTRADICTED,
            converged=False,
        )


def warn_of_edges(log: Log, prior: Prior, sample: Sample, theta: Theta) -> None:
    weights = sample.weights
    for key, x, z in zip(prior.listed, sample.values, sample.scores, strict=False):
        law, name = prior.laws[key], name_of(key)
        near = 0.25 * np.sqrt(weights @ (x - weights @ x) ** 2)
        median = float(Empirical(z, weights).quantile(0.5))
        for way, side in ((-1, "lower"), (1, "upper")):
            end = float(np.ravel(law.ends(np.array([way * np.inf]), theta)[0])[0])
            piled = False
            if np.isfinite(end):
                before = float(np.ravel(ndtr(-way * law.scores(np.array([end - way * near]), theta)[0]))[0])
                piled = weights @ (np.abs(x - end) <= near) > max(0.1, 2 * before)
            if piled or (way * median > 3.3 and not np.isfinite(end)):
                place = f"piles up at the {side} end" if piled else f"lies far out in the {side} tail"
                log.warn(
                    f"The posterior of {name} {place} of its prior, which holds it back from where the observations "
                    "point. Check the units, and widen the prior unless it is certain.",
                    caveat=f"{name} is held back by its prior",
                )
