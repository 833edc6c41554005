"""A unit Gaussian field as a sum of modes. A separable grid keeps one small matrix for each axis."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import lru_cache, reduce

import numpy as np

from analyses.inputs.fields.correlation import Correlation
from analyses.inputs.fields.roots import Root, by_cholesky, by_eigenvectors, point_by_point
from analyses.numerics.arrays import Array
from analyses.numerics.mesh import Mesh

_ROUND_OFF = 1e-12  # of the variance
_REMEMBERED = 2**24  # numbers, in the matrices of one axis


@dataclass(frozen=True, slots=True)
class Recipe:
    """All that a series depends on but the lengths."""

    mesh: Mesh
    parts: tuple[Mesh, ...]
    """The axes, if the matrix factorises; else the whole mesh. White noise has none."""
    correlation: Correlation
    expansion: str
    terms: int | None
    variance_share: float | None
    lengths_vary: bool


class Series:
    """Coefficients have a row for each draw, and a column for each product of the axes' modes."""

    def __init__(self, recipe: Recipe, lengths: tuple[float, ...]) -> None:
        self.recipe, self.lengths = recipe, lengths or tuple(recipe.mesh.tolerance)
        each = [lengths] if len(recipe.parts) == 1 else [(length,) for length in lengths]
        self._roots = [
            _roots(part, recipe.correlation, recipe.expansion)(own)
            for part, own in zip(recipe.parts, each, strict=True)
        ]
        self.spectrum, self.share, self._kept = np.empty(0), 1.0, np.arange(recipe.mesh.size)
        self.used = np.ones(recipe.mesh.size, dtype=bool)
        """Which coefficients are not cut."""
        if variances := [root.variances for root in self._roots if root.variances is not None]:
            self._cut(reduce(np.multiply.outer, variances).ravel())
        # Eigenvectors flip and swap as a length changes. With a score for each point, draws change smoothly with it.
        self._turns = [root.vectors.T for root in self._roots if root.vectors is not None and recipe.lengths_vary]
        self.terms = self._kept.size
        self.rows = recipe.mesh.size if self._turns else self.terms

    def _cut(self, variances: Array) -> None:
        order = np.argsort(-variances, kind="stable")
        self.spectrum = variances[order] / variances.sum()
        shares = np.cumsum(self.spectrum)
        enough = int(np.searchsorted(shares, (self.recipe.variance_share or 1) - _ROUND_OFF)) + 1
        self._kept = order[: min(enough, self.recipe.terms or enough)]
        self.share = round(float(shares[self._kept.size - 1]), 10)
        self.used = np.isin(np.arange(variances.size), self._kept)

    def coefficients(self, u: Array) -> Array:
        """From `rows` independent normal scores in each row. The first ones move the largest modes."""
        if self._turns:
            return _through(self._turns, u) * self.used
        if not self.spectrum.size:
            return u
        coefficients = np.zeros((len(u), self.used.size))
        coefficients[:, self._kept] = u
        return coefficients

    def values(self, coefficients: Array) -> Array:
        return _through([root.modes for root in self._roots], coefficients)

    def variances(self) -> Array:
        """At each point; below 1 where the series is cut short."""
        return np.asarray(_through([root.modes**2 for root in self._roots], 1.0 * self.used[None])[0])

    def modes_at(self, correlations: Array) -> Array:
        """The best linear estimate of each mode at other points, from their correlations with the mesh."""
        return _through([root.inverse for root in self._roots], correlations)


def _through(matrices: Sequence[Array], rows: Array) -> Array:
    """Each row times the Kronecker product of the matrices, which is never formed."""
    if len(matrices) < 2:
        return rows @ matrices[0].T if matrices else rows
    x, y = matrices
    along_y = (rows.reshape(-1, y.shape[1]) @ y.T).reshape(len(rows), x.shape[1], len(y))
    return np.asarray(x @ along_y).reshape(len(rows), len(x) * len(y))


@lru_cache(maxsize=8)
def _roots(part: Mesh, correlation: Correlation, expansion: str) -> Callable[[tuple[float, ...]], Root]:
    """Searches, α-levels and pinched inputs come back to the same lengths."""

    @lru_cache(maxsize=int(np.clip(_REMEMBERED // (3 * part.size**2), 1, 128)))
    def root(lengths: tuple[float, ...]) -> Root:
        matrix = correlation.between(part.coordinates, part.coordinates, lengths)
        if expansion in ("cholesky", "sequential"):
            return by_cholesky(matrix) if expansion == "cholesky" else point_by_point(matrix)
        return by_eigenvectors(matrix, part.weights if expansion == "karhunen_loeve" else np.ones(part.size))

    return root
