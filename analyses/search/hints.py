"""Values of θ that are extreme for single draws. A peak too narrow for any grid over θ shows up among them."""

import numpy as np

from analyses.inputs.parameters import theta_at
from analyses.inputs.space import Boxes, Draws, Space
from analyses.models.response import Response
from analyses.numerics.arrays import Array
from analyses.numerics.minimise import Effort, minimise, screening_points
from analyses.search.deep import search_deeply

_MOST_HINTS = 8


def opened(space: Space, draws: Draws) -> Boxes:
    """Each draw's box, widened to hold it at every θ. Fields stay at the middle of theirs."""
    boxes = dict(space.boxes(draws, space.centre))
    for name, variable in space.variables.items():
        if variable.unknowns and name not in space.fields:
            shares = screening_points(len(variable.unknowns), 4)[:, :, None]
            z = draws.u[space.random.index(name)] if variable.is_random else 0.0
            low, high = space.given(name, draws).ends(z, theta_at(variable.unknowns, shares))
            boxes[name] = np.broadcast_to(low.min(axis=0), draws.count), np.broadcast_to(high.max(axis=0), draws.count)
    return boxes


def hints(space: Space, response: Response, draws: Draws, sign: int) -> list[Array]:
    """θ at which the most extreme of these draws, and some others, reach the extreme of their opened box."""
    names = [name for name, variable in space.variables.items() if variable.unknowns and name not in space.fields]
    if not names:
        return []
    boxes = opened(space, draws)
    found = search_deeply(response, boxes, draws.count, sign, Effort().times(4))
    ranked = np.argsort(np.where(found.failed, -np.inf, found.value))
    chosen = ranked[np.unique(np.linspace(0, ranked.size - 1, _MOST_HINTS).astype(int))]
    points = np.where(found.failed, found.failed_point, found.point)[[found.names.index(name) for name in names]]
    target, (low, high) = points[:, chosen], np.array([boxes[name] for name in names]).swapaxes(0, 1)[..., chosen]
    if not np.any((low < target) & (target < high)) and len(space.unknowns) <= 6:
        return []  # corners, which the search tries anyway

    def distance(rows: Array, t: Array) -> Array:
        there = space.boxes(Draws(draws.u[:, chosen[rows]]), t)
        gaps = [np.clip(x[rows], *there[name]) - x[rows] for name, x in zip(names, target, strict=True)]
        return np.asarray(np.nansum((gaps / (high - low)[:, rows]) ** 2, axis=0))

    cube = np.zeros((len(space.unknowns), chosen.size))
    shares = minimise(distance, cube, cube + 1, Effort(starts=1)).point
    for axis, unknown in enumerate(space.unknowns):
        if unknown.parameter is None and unknown.owner in names:
            shares[axis] = (target[names.index(unknown.owner)] - unknown.low) / (unknown.high - unknown.low)
    return list(np.clip(shares, 0, 1).T)
