"""Which inputs decide an expectation: how far their law under |h|·p lies from their own (Medina 2014, §2.4)."""

import numpy as np

from analyses.inputs.parameters import theta_at
from analyses.inputs.space import Space
from analyses.numerics.arrays import Array

_GRID = 128


def accepted(sizes: Array, least: int, rng: np.random.Generator) -> Array:
    """Rejection sampling: the positions of draws that follow |h|·p, where `sizes` is |h| times each draw's weight.

    The ceiling is lowered until `least` pass, which flattens the highest peaks. A draw of size 0 never passes.
    """
    ratios = sizes / (1 - rng.random(sizes.size))
    count = max(least, np.count_nonzero(ratios > sizes.max(initial=0)))
    return np.sort(np.argsort(-ratios)[: min(count, np.count_nonzero(ratios > 0))])


def relative_entropy(u: Array) -> Array:
    """Of each row of samples against the standard normal law, by a Gaussian kernel estimate. Too few give 0."""
    entropies = np.zeros(len(u))
    for row, scores in enumerate(u if u.shape[1] > 2 else ()):
        width = 1.06 * scores.size**-0.2 * max(scores.std(), 1e-6)
        grid, step = np.linspace(scores.min() - 4 * width, scores.max() + 4 * width, _GRID, retstep=True)
        density = np.exp(-0.5 * ((grid[:, None] - scores) / width) ** 2).sum(axis=1) + 1e-300
        density /= density.sum() * step
        entropies[row] = max(step * density @ (np.log(density) + (grid**2 + np.log(2 * np.pi)) / 2), 0)
    return entropies


def importance(space: Space, u: Array, t: Array) -> dict[str, float]:
    """The relative entropy of each random input, with that of its random parameters, from draws that follow |h|·p."""
    numbers = [name for name in space.random if name not in space.fields]
    scores, theta = dict(zip(numbers, u, strict=False)), theta_at(space.unknowns, t)
    for coupling in (one for one in space.couplings if not space.fields.keys() & {*one.names}):
        names = [name for name in coupling.names if name in space.variables]
        scores |= zip(names, coupling.scores(names, np.array([scores[name] for name in names]), theta), strict=True)
    owners = space.owners
    entropies = relative_entropy(np.vstack([*scores.values(), u[len(scores) :]]))
    return {name: float(entropies[np.equal(owners, name)].sum()) for name in dict.fromkeys(owners)}
