"""A plate of square plane-stress elements, each with its own density (SIMP; Medina 2014, App. B).

It is pinned at the bottom left, rests on a roller at the bottom right, and is loaded in the middle of the bottom edge.
"""

from collections.abc import Callable
from functools import lru_cache
from typing import Annotated, Self

import numpy as np
from pydantic import Field, model_validator

from analyses.errors import AnalysisError, invalid
from analyses.models.builtin.base import Builtin, Columns, Quantity, Settings, parameter
from analyses.numerics.arrays import Array
from analyses.schema import Count, Number, expecting

_MOST_ELEMENTS = 20_000
Elements = Annotated[tuple[Count, ...], Field(min_length=2, max_length=2), expecting("two whole numbers, [across, up]")]


class TopologySettings(Settings):
    elements: Elements = Field((100, 50), title="Elements", description="Across and up. Each is a unit square.")
    volume_fraction: Number = Field(0.3, gt=0, le=1, title="Share of the plate that may be filled")
    penalty: Number = Field(3, ge=1, le=5, title="Penalty", description="Stiffness is density to this power.")
    filter_radius: Number = Field(1.2, gt=0, le=20, title="Filter radius", description="In elements. Up to 1 is none.")
    modulus_cov: Number = Field(
        0.2, ge=0, le=1, title="Scatter of the moduli", description="The c.o.v. of each element's lognormal modulus."
    )
    poisson: Number = Field(0.3, gt=-1, le=0.5, title="Poisson's ratio")
    min_density: Number = Field(0.001, ge=1e-4, lt=1, title="Density of a void")
    density: list[list[Annotated[Number, Field(ge=0, le=1)]]] | None = Field(
        None, title="Densities", description="A design, in rows from the top. Else the material is spread evenly."
    )
    force_x: Number = parameter(0, "Force to the right")
    force_y: Number = parameter(1, "Force downwards")

    @model_validator(mode="after")
    def _fits_together(self) -> Self:
        across, up = self.elements
        if across < 2 or across % 2 or up < 1:
            raise invalid("The load needs a node in the middle: an even number across, and at least 1 up.", "elements")
        if across * up > _MOST_ELEMENTS:
            raise invalid(f"The plate has at most {_MOST_ELEMENTS:,} elements.", "elements")
        if self.volume_fraction <= self.min_density:
            raise invalid(f"It must be above min_density, which is {self.min_density:g}.", "volume_fraction")
        if self.density is not None and [len(row) for row in self.density] != [across] * up:
            raise invalid(f"Give {up} rows of {across} densities, one for each element.", "density")
        return self

    def omission(self) -> str:
        if not self.modulus_cov:
            return ""
        return (
            "Only an optimization draws the plate's random moduli. Here each is at its median, so the compliance "
            "scatters too little. Set modulus_cov = 0 if that is meant."
        )

    def densities(self) -> Array:
        """The design as it stands, row by row from the top."""
        given = np.full(np.prod(self.elements), self.volume_fraction) if self.density is None else self.density
        return np.maximum(np.ravel(given), self.min_density)


class Plate:
    """The finite elements. Arrays over the elements run row by row from the top."""

    def __init__(self, elements: tuple[int, ...], poisson: float) -> None:
        across, up = elements
        numbers = np.arange((across + 1) * (up + 1))  # along the shorter side, for a narrow band
        nodes = numbers.reshape(across + 1, up + 1).T if up <= across else numbers.reshape(up + 1, across + 1)
        corners = np.stack([nodes[1:, :-1], nodes[1:, 1:], nodes[:-1, 1:], nodes[:-1, :-1]], axis=-1)
        self._freedoms = (2 * corners[..., None] + np.arange(2)).reshape(-1, 8)
        self.element, self._size = _element(poisson), 2 * nodes.size
        self._held = np.array([2 * nodes[-1, 0], 2 * nodes[-1, 0] + 1, 2 * nodes[-1, -1] + 1])
        self.loads = np.zeros((2, self._size))
        self.loads[np.arange(2), 2 * nodes[-1, across // 2] + np.arange(2)] = 1, -1
        rows, columns = np.broadcast_arrays(self._freedoms[:, :, None], self._freedoms[:, None, :])
        kept = (rows >= columns) & ~np.isin(rows, self._held) & ~np.isin(columns, self._held)
        self._band = int((rows - columns).max()) + 1
        self._places = (columns * self._band + rows - columns)[kept]
        self._owners, self._entries = np.nonzero(kept)[0], np.broadcast_to(self.element, kept.shape)[kept]

    def solver(self, stiffness: Array) -> Callable[[Array], Array]:
        """From two sets of nodal forces, (2, freedoms), to the displacements of each element, (2, elements, 8)."""
        from scipy.linalg import cho_solve_banded, cholesky_banded

        band = np.bincount(self._places, stiffness[self._owners] * self._entries, self._size * self._band)
        band[self._held * self._band] = 1
        try:
            factor = cholesky_banded(band.reshape(self._size, -1).T, overwrite_ab=True, lower=True, check_finite=False)
        except np.linalg.LinAlgError:
            raise AnalysisError("The plate is too soft in places to be solved. Raise min_density.") from None

        def solve(forces: Array) -> Array:
            moved: Array = cho_solve_banded((factor, True), forces.T, check_finite=False)
            moved[self._held] = 0
            return moved.T[:, self._freedoms]

        return solve

    def assembled(self, forces: Array) -> Array:
        """Sets of forces on each element as nodal forces."""
        return np.array([np.bincount(self._freedoms.ravel(), one.ravel(), self._size) for one in forces])


class Loaded:
    """A plate under a unit force in each direction. Making one is a model run."""

    def __init__(self, plate: Plate, stiffness: Array) -> None:
        self._plate, self._solve = plate, plate.solver(stiffness)
        moved = self._solve(plate.loads)
        self._forces = stiffness[:, None] * (moved @ plate.element)
        self.shares: Array = np.einsum("kei,kei->ke", moved[[0, 0, 1]], self._forces[[0, 1, 1]])
        """Each element's part in the compliance, as its factors of the `load_terms`: (3, elements)."""
        self.factors: Array = self.shares.sum(axis=1)
        """Their slope by the logarithm of an element's stiffness is minus its share."""

    def slope_of_shares(self, weights: Array) -> Array:
        """Of the sum of `weights` × `shares`, by the logarithm of each element's stiffness. One adjoint solution."""
        pairs = np.array([[2 * weights[0], weights[1]], [weights[1], 2 * weights[2]]])
        adjoint = self._solve(self._plate.assembled(np.einsum("abe,bei->aei", pairs, self._forces)))
        return np.asarray((weights * self.shares).sum(axis=0) - np.einsum("aei,aei->e", adjoint, self._forces))


plate = lru_cache(maxsize=2)(Plate)


def load_terms(force_x: Array, force_y: Array) -> Array:
    """The compliance is linear in these three."""
    return np.array([force_x**2, 2 * force_x * force_y, force_y**2])


def _element(poisson: float) -> Array:
    """The stiffness of a bilinear unit square with a modulus of 1, its corners anticlockwise from the bottom left."""
    material = np.array([[1, poisson, 0], [poisson, 1, 0], [0, 0, (1 - poisson) / 2]]) / (1 - poisson**2)
    x, y = np.array([[-1, 1, 1, -1], [-1, -1, 1, 1]])
    stiffness = np.zeros((8, 8))
    for at_x, at_y in zip(x / np.sqrt(3), y / np.sqrt(3), strict=True):
        strains = np.zeros((3, 8))
        strains[0, ::2] = strains[2, 1::2] = x * (1 + y * at_y) / 2
        strains[1, 1::2] = strains[2, ::2] = y * (1 + x * at_x) / 2
        stiffness += strains.T @ material @ strains / 4
    return stiffness


@lru_cache(maxsize=2)
def _flexibility(elements: tuple[int, ...], poisson: float, stiffness: bytes) -> Array:
    return Loaded(plate(elements, poisson), np.frombuffer(stiffness)).factors


def _run(settings: TopologySettings, given: Columns) -> Columns:
    """With every modulus at its median."""
    factors = _flexibility(settings.elements, settings.poisson, (settings.densities() ** settings.penalty).tobytes())
    return {"compliance": factors @ load_terms(given["force_x"], given["force_y"])}


TOPOLOGY = Builtin(
    "Topology of a plate",
    "A simply supported plate with a load at the middle of its bottom edge. An optimisation places its material.",
    TopologySettings,
    {"compliance": Quantity("Work of the load, which is lower for a stiffer plate")},
    _run,
)
