import numpy as np
import pytest

from analyses import StudyError
from analyses.formula import Node, Program, parse_expression
from analyses.numerics.mesh import Mesh

MESHES = {
    "line": Mesh(np.array([[3.0], [0], [1]])),
    "plane": Mesh.grid(np.array([0.0, 1, 2]), np.array([-1.0, 0])),
    "cloud": Mesh(np.array([[0.0, 0], [3, 1.5]])),
}
SCOPE = {name: Node("name", name=name, mesh=MESHES.get(name)) for name in (*MESHES, "s")}
VALUES = {
    "line": np.array([[6.0, 0, 2], [1, 1, 1], [0, 3, np.nan]]),
    "plane": np.tile([1.0, 2, 3, 4, 5, 6], (3, 1)),
    "cloud": np.tile([7.0, 8], (3, 1)),
    "s": np.array([0.5, 2, 4]),
}


@pytest.mark.parametrize(
    ("text", "values"),
    [
        ("field_min(line)", [0, 1, np.nan]),
        ("field_max(s * line)", [3, 2, np.nan]),
        ("field_mean(where(field_x(line) < 0.5, line, s))", [1 / 3, 5 / 3, 11 / 3]),
        ("field_integral(line)", [9, 3, np.nan]),
        ("field_at(line, 0)", [0, 1, 3]),
        ("field_at(line, s)", [1, 1, np.nan]),
        ("field_at(field_x(line), s)", [0.5, 2, np.nan]),
        ("field_integral(plane)", [7] * 3),
        ("field_at(plane, 1.5, -0.25)", [4.75] * 3),
        ("field_mean(field_y(plane) * s)", [-0.25, -1, -2]),
        ("field_at(cloud, 3, 1.5)", [8] * 3),
    ],
)
def test_values(text, values):
    assert Program(parse_expression(text, SCOPE))(VALUES) == pytest.approx(values, nan_ok=True)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("field_min(s)", "column 1: field_min takes a field"),
        ("line + plane", "column 6: .* different points"),
        ("field_at(line, 3.5)", "outside the field, which has x from 0 to 3"),
        ("field_at(plane, 1)", r"Write field_at\(field, x, y\)"),
        ("field_at(cloud, 1, 1)", "none of the field's points"),
        ("field_at(line, line)", "A coordinate is one number"),
        ("field_y(line)", "only x"),
        ("field_integral(cloud)", "bound no area"),
    ],
)
def test_refusals(text, words):
    with pytest.raises(StudyError, match=words):
        parse_expression(text, SCOPE)
