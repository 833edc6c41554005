"""A steel cantilever in plane stress, by quadratic finite elements. Units: N and mm."""

import numpy as np
from skfem import Basis, ElementQuad2, ElementVector, FacetBasis, LinearForm, MeshQuad, condense, solve
from skfem.models.elasticity import linear_elasticity

LENGTH, WIDTH, POISSON = 2000, 50, 0.3


def tip(E, depth, load):
    """The mean deflection of the free end, under a load that is spread over it."""
    mesh = MeshQuad.init_tensor(np.linspace(0, LENGTH, 41), np.linspace(0, depth, 5))
    mesh = mesh.with_boundaries({"wall": lambda x: np.isclose(x[0], 0), "end": lambda x: np.isclose(x[0], LENGTH)})
    element = ElementVector(ElementQuad2())
    basis, end = Basis(mesh, element), FacetBasis(mesh, element, facets="end")

    shear_modulus = E / (2 * (1 + POISSON))
    stiffness = WIDTH * linear_elasticity(E * POISSON / (1 - POISSON**2), shear_modulus).assemble(basis)
    unit_load = LinearForm(lambda v, _: v[1] / depth).assemble(end)
    displacement = solve(*condense(stiffness, load * unit_load, D=basis.get_dofs("wall")))
    return {"deflection": unit_load @ displacement}
