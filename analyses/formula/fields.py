"""The functions that read a field's points, or turn it into a number. All others act point by point."""

from collections.abc import Callable

import numpy as np

from analyses.numerics.arrays import Array, Values
from analyses.numerics.mesh import Mesh

COORDINATES = {"field_x": 0, "field_y": 1}


def _value_at(mesh: Mesh, values: Array, *place: Values) -> Array:
    at = np.column_stack(np.broadcast_arrays(*map(np.atleast_1d, place)))
    points, weights = mesh.neighbours(at)
    terms = np.where(weights > 0, np.take_along_axis(values, points, axis=1) * weights, 0)
    return np.where(mesh.holds(at), terms.sum(axis=1), np.nan)


REDUCTIONS: dict[str, Callable[..., Array]] = {
    "field_min": lambda _, values: values.min(axis=1),
    "field_max": lambda _, values: values.max(axis=1),
    "field_mean": lambda _, values: values.mean(axis=1),
    "field_integral": lambda mesh, values: values @ mesh.weights,
    "field_at": _value_at,
}
"""Each gets the mesh, the field and any further arguments, and never falls when a value of the field rises."""

FIELD_FUNCTIONS = (*COORDINATES, *REDUCTIONS)
TO_A_NUMBER = "Turn it into a number with field_min, field_max, field_mean, field_integral or field_at."


def misuse(function: str, mesh: Mesh | None, others: list[float | None]) -> str:
    """Why a call has no meaning, if it has none. `others` are its further arguments, where they are plain numbers."""
    if mesh is None:
        return f"{function} takes a field, and this is a single number."
    if len(others) != (wanted := mesh.dimension * (function == "field_at")):
        return f"Write {function}({', '.join(['field', 'x', 'y'][: wanted + 1])}) for this {mesh.dimension}-D field."
    if function == "field_y" and mesh.dimension == 1:
        return "This field has only x."
    if function == "field_integral" and mesh.is_scattered:
        return "Listed points in a plane bound no area. Use a grid, or field_mean."
    if others and None not in others and not mesh.holds(np.array([others]))[0]:
        if mesh.is_scattered:
            return "This is none of the field's points, and there is no value between listed points in a plane."
        ends = zip("xy", mesh.coordinates.min(axis=0), mesh.coordinates.max(axis=0), strict=False)
        return f"This lies outside the field, which has {' and '.join(f'{a} from {b:g} to {c:g}' for a, b, c in ends)}."
    return ""
