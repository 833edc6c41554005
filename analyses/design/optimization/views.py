"""Sketches of the objective around the optimum, from a small sample and the θ that the search has met."""

from dataclasses import replace
from typing import Any

import numpy as np

from analyses.design.optimization.aim import Aim
from analyses.design.optimization.result import Plane, Slice
from analyses.design.optimization.sample_average import SampleAverage, Sum
from analyses.design.optimization.tracks import Track
from analyses.numerics.arrays import Array
from analyses.numerics.empirical import Empirical, curve
from analyses.numerics.minimise import screening_points
from analyses.reliability.mixture import Mixture
from analyses.results import Envelope

_ALONG = np.linspace(0, 1, 25)
_ACROSS = np.linspace(0, 1, 17)
_MOST_SLICES = 12


def views(finder: SampleAverage, aim: Aim, x: Array) -> dict[str, Any]:
    """The fields of the result. They run the finder's model some hundred times its coarse sample."""
    box, sign = finder.box, aim.parts[0].sign if len(aim.parts) == 1 else 1
    worst, limits = finder.sums(aim)
    tracks = [track for _, track in worst.terms]
    best = finder.sums(replace(aim, parts=tuple(replace(part, sign=-part.sign) for part in aim.parts)))[0]
    is_precise = all(track.problem.is_precise for track in tracks)
    for track in dict.fromkeys(t for one in (worst, *limits, *[best] * (not is_precise)) for _, t in one.terms):
        _for_the_whole_box(track, x, finder.effort.coarse)
    around = np.array([[one.guides(np.clip(x + d, 0, 1)).max() for one in limits] for d in (-0.1, 0.1)])
    scales = np.maximum(np.ptp(np.where(np.isfinite(around), around, 0), axis=0), 1e-300).tolist()

    def violation(at: Array) -> float:
        values = [one.guides(at).max() / scale for one, scale in zip(limits, scales, strict=True)]
        return float(np.clip(max(values, default=-1), -1e6, 1e6))

    def pair(at: Array) -> tuple[float, float] | None:
        low, high = sorted([sign * worst.worst(at), sign * (worst.worst(at) if is_precise else -best.worst(at))])
        return (low, high) if np.isfinite([low, high]).all() else None

    slices = {}
    for axis, name in enumerate(box.names[:_MOST_SLICES]):
        line = [np.where(np.arange(box.size) == axis, share, x) for share in np.union1d(_ALONG, x[axis])]
        slices[name] = Slice(
            x=[box.design(at)[name] for at in line],
            objective=[pair(at) for at in line],
            feasible=[violation(at) <= 0.02 for at in line],
        )
    fields: dict[str, Any] = {"slices": slices, "start_envelope": _envelope(tracks[0], box.start)}
    if box.size == 2:
        grid = [[np.array([a, b]) for a in np.union1d(_ACROSS, x[0])] for b in np.union1d(_ACROSS, x[1])]
        fields["plane"] = Plane(
            names=(box.names[0], box.names[1]),
            x=[box.design(at)[box.names[0]] for at in grid[0]],
            y=[box.design(row[0])[box.names[1]] for row in grid],
            objective=[[_finite(sign, worst, at) for at in row] for row in grid],
            violation=[[violation(at) for at in row] for row in grid] if limits else [],
        )
    return fields


def _for_the_whole_box(track: Track, x: Array, count: int) -> None:
    proposals = [(1.0, one) for one in (track.adapted(x), track.wide()) if one]
    if proposals:
        proposals.append((0.5, Mixture.centred(track.problem.space.dimension)))
    track.use(Mixture.blend(*proposals) if proposals else None, 2 * count if proposals else count)
    for at in (x, 0 * x, 0 * x + 1):
        track.find_worse_theta(at)


def _finite(sign: int, total: Sum, x: Array) -> float | None:
    return sign * value if np.isfinite(value := total.worst(x)) else None


def _envelope(track: Track, x: Array) -> Envelope | None:
    """Of an output. The scale of a margin differs from sample to sample."""
    if track.measure.output is None:
        return None
    problem, draws, curves = track.problem, track.sampler.plain(2048), []
    levels = np.linspace(0.002, 0.998, 150)
    for theta in screening_points(problem.unknowns, 8).T:
        ends = [end.value[~np.isnan(end.value)] for end in problem.extremes(draws, problem.t(x, theta))]
        curves += [Empirical(values).quantile(levels) for values in ends if values.size]
    if not curves:
        return None
    return Envelope(lower=curve(np.max(curves, axis=0), levels), upper=curve(np.min(curves, axis=0), levels))
