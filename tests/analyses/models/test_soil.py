"""The foundation and the slope against published figures, closed forms and calculations that share no code."""

import numpy as np
import pytest
from scipy.optimize import brentq, differential_evolution

import analyses
from analyses.models.builtin.bishop import Slope
from analyses.models.builtin.footing import footing
from analyses.models.builtin.ground import Property
from analyses.models.builtin.slope import SlopeSettings
from analyses.models.builtin.strip_foundation import FoundationSettings
from analyses.numerics.mesh import Mesh
from tests.analyses.models.test_builtin import outputs

LAYERS = {"pressure": 100, "E_upper": 5000, "E_lower": 20000, "interface": -1}
FIELD = {"kind": "random_field", "distribution": "normal", "correlation": "gaussian", "length_x": 5}


def spread(inputs, **question):
    model = {"builtin": "strip_foundation", "settings": LAYERS}
    asked = {"kind": "propagation", "output": "settlement", "budget": 64} | question
    return analyses.run({"inputs": inputs, "model": model, "analyses": {"a": asked}})["analyses"]["a"]


def settlement(**changes):
    return outputs("strip_foundation", **LAYERS | changes)["settlement"]


def factor(**given):
    return outputs("slope", **given)["factor_of_safety"]


def field(function, *axes):
    return Property(function(*np.meshgrid(*axes, indexing="ij")).reshape(1, -1), Mesh.grid(*axes))


def soil(settings, **given):
    values = {name: getattr(settings(), name) for name in settings.parameters()} | given
    return {name: v if isinstance(v, Property) else Property(np.array([v], float)) for name, v in values.items()}


def test_the_foundation_has_the_check_value():
    assert settlement() == pytest.approx([0.02045], rel=2e-3)


def test_a_wide_footing_compresses_the_layers_as_an_oedometer_does():
    found = settlement(width=500, footing_width=400, E_footing=1e4, nu_footing=0, nu_upper=0.4, interface=-2)
    confined = [modulus * (1 - nu) / (1 + nu) / (1 - 2 * nu) for modulus, nu in [(5000, 0.4), (20000, 0.3)]]
    assert found == pytest.approx([100 * (2 / confined[0] + 3 / confined[1])], rel=0.01)


def by_scikit_fem(interface, upper, nu_upper, depth):
    """Six-node triangles on a finer mesh of another grading."""
    skfem = pytest.importorskip("skfem")
    from skfem.helpers import ddot, sym_grad, trace

    right = np.r_[1 - np.linspace(1, 0, 9)[:-1] ** 3, 1 + 19 * np.linspace(0, 1, 23) ** 3.5]
    levels = np.r_[np.linspace(-2, -1, 7)[:-1], -(np.linspace(1, 0, 13) ** 3), 0.02, 0.15, 0.5]
    plain = skfem.MeshTri.init_tensor(np.r_[-right[:0:-1], right], levels)
    plain = plain.remove_elements(plain.elements_satisfying(lambda p: (p[1] > 0) & (abs(p[0]) > 1)))
    x, level = plain.p
    y = np.select(
        [level > 0, level >= -1], [level, -level * interface(x)], interface(x) + (level + 1) * (depth + interface(x))
    )
    mesh, level = skfem.MeshTri(np.array([x, y]), plain.t), level[plain.t].mean(axis=0)[:, None]
    basis = skfem.Basis(mesh, skfem.ElementVector(skfem.ElementTriP2()), intorder=2)

    @skfem.BilinearForm
    def energy(u, v, w):
        modulus = np.select([level > 0, level > -1], [25e6, upper(*w.x)], 20000)
        nu, one, other = np.select([level > 0, level > -1], [0.2, nu_upper], 0.3), sym_grad(u), sym_grad(v)
        return modulus / (1 + nu) * (ddot(one, other) + nu / (1 - 2 * nu) * trace(one) * trace(other))

    load = skfem.LinearForm(lambda v, _: -100 * v[1]).assemble(basis.boundary(lambda p: p[1] > 0.499))
    held = np.r_[
        basis.get_dofs(lambda p: p[1] < 1e-9 - depth).all(), basis.get_dofs(lambda p: abs(p[0]) > 19.99).all("u^1")
    ]
    moved = skfem.solve(*skfem.condense(energy.assemble(basis), load, D=held))
    return -moved[basis.nodal_dofs[1, np.hypot(x, y).argmin()]]


@pytest.mark.parametrize(("nu", "depth", "level"), [(0.3, 5, -1), (0.45, 10, -5)])
def test_an_uneven_interface_and_a_varying_modulus_settle_as_in_scikit_fem(nu, depth, level):
    def interface(x):
        return level * (1 + 0.4 * np.sin(x / 2 + 0.5))

    def upper(x, y):
        return 5000 * np.exp(0.3 * np.sin(x / 3 + 1) + 0.3 * np.cos(y))

    x, y, model = np.linspace(-20, 20, 161), np.linspace(-depth, 0, 81), footing(1)
    fields = {"interface": field(interface, x), "E_upper": field(upper, x, y)}
    given = soil(FoundationSettings, **LAYERS | fields, nu_upper=nu, depth=depth)
    found = -model.solve(given).moved[0, model.middle, model.surface, 1]
    assert found == pytest.approx(by_scikit_fem(interface, upper, nu, depth), rel=5e-3)


@pytest.mark.parametrize("changes", [{}, {"nu_upper": 0.499, "nu_lower": 0.499}, {"depth": 30, "width": 200}])
def test_a_finer_mesh_changes_little(changes):
    finer = outputs("strip_foundation", {"refinement": 2}, **LAYERS | changes)["settlement"]
    assert 0 < abs(settlement(**changes) / finer - 1) < 0.01


def test_an_interface_beyond_the_soil_leaves_one_layer():
    assert settlement(interface=np.array([3, -9])) == pytest.approx(
        settlement(E_upper=np.array([20000, 5000]), E_lower=np.array([20000, 5000])), rel=0.025
    )


def test_a_footing_as_wide_as_the_soil_is_a_failed_run():
    assert np.isnan(settlement(footing_width=np.array([2, 40, 50]))).tolist() == [False, True, True]


@pytest.mark.parametrize(
    ("given", "expected", "within"),
    [
        ({"cohesion": 50, "friction": 0}, 1.50, 0.005),
        ({"cohesion": 3, "friction": 25}, 1.23, 0.005),
        ({"cohesion": 0, "friction": 30}, np.tan(np.radians(30)) * 2, 1e-3),  # an infinite slope
        ({"cohesion": 196.2, "friction": 0, "run": 1e-6}, 3.83, 0.005),  # Taylor's number of a vertical cut
        ({"cohesion": 196.2, "friction": 0, "crest": 300, "toe": 300, "depth": 300}, 5.52, 0.01),  # of deep clay
        ({"cohesion": 0, "friction": 0}, 0, 0),
    ],
)
def test_the_slope_has_the_known_factors(given, expected, within):
    assert factor(**given) == pytest.approx([expected], abs=within)


@pytest.mark.parametrize(
    "given",
    [
        {"cohesion": 1, "friction": 10, "run": 0.8, "crest": 200, "toe": 0, "depth": 0},
        {"cohesion": 60, "friction": 10, "run": 1.4, "crest": 200, "toe": 3, "depth": 1},
    ],
)
def test_no_toe_circle_of_a_steep_face_is_weaker_than_the_one_found(given):
    circles = np.stack(np.meshgrid(np.linspace(0.3, 1, 141), 2, np.linspace(0, 1, 21)), axis=-1).reshape(1, -1, 3)
    assert factor(**given)[0] <= 1.005 * Slope(soil(SlopeSettings, **given), 32).factors(circles).min()


def by_plain_slices(x0, y0, bottom, cohesion, friction, weight):
    """Bishop's equation for a circle by its centre and lowest level, on many thin slices of equal width."""
    radius, x = y0 - bottom, np.linspace(0, 60, 1201)
    base, top = y0 - np.sqrt(np.maximum(radius**2 - (x - x0) ** 2, 0)), np.interp(x, [20, 40], [10, 0])
    inside = (base < top) & (abs(x - x0) < radius)
    if inside.sum() < 50 or inside[0] or inside[-1] or np.count_nonzero(np.diff(inside)) > 2:
        return 10.0
    x, base, top = x[inside], base[inside], top[inside]
    load, sin = (top - base) * weight(x, (top + base) / 2), (x0 - x) / radius
    tan, cos = np.tan(np.radians(friction(x, base))), np.sqrt(1 - sin**2)
    strength, driving = cohesion(x, base) + load * tan, load @ sin
    if driving * 10 < strength.sum():
        return 10.0
    return brentq(lambda f: np.sum(strength / np.maximum(cos + sin * tan / f, 0.2)) - f * driving, 0.05, 100)


@pytest.mark.parametrize("weak", [-6, 3])
def test_the_search_finds_a_weak_layer_as_a_global_search_over_plain_slices_does(weak):
    functions = {
        "cohesion": lambda x, y: 30 + 0.1 * x - 25 * np.exp(-(((y - weak) / 1.5) ** 2)),
        "friction": lambda x, y: 12 + 0.05 * x - 9 * np.exp(-(((y - weak) / 1.5) ** 2)),
        "unit_weight": lambda x, y: 19 - 0.2 * y + 0.02 * x,
    }
    fields = {name: field(f, np.linspace(0, 60, 7), np.linspace(-10, 10, 201)) for name, f in functions.items()}
    searched = differential_evolution(
        lambda circle: by_plain_slices(*circle, *functions.values()), [(20, 45), (11, 45), (-10, 8)], rng=1, tol=1e-3
    )
    assert abs(searched.x[2] - weak) < 1.5
    assert Slope(soil(SlopeSettings, **fields), 32).critical()[0] == pytest.approx([searched.fun], rel=4e-3)


def test_the_search_finds_the_dips_of_a_rough_field_as_many_random_circles_do():
    rng, mesh = np.random.default_rng(7), Mesh.grid(np.linspace(0, 60, 61), np.linspace(-10, 10, 21))
    slope = Slope(soil(SlopeSettings, cohesion=Property(rng.lognormal(4, 0.5, (1, mesh.size)), mesh), friction=0), 32)
    circles = rng.uniform([0, 1.5, 0.5], [1.2, 3, 1], (1, 10_000, 3))
    factor, circle = slope.critical()
    assert factor[0] <= slope.factors(circles).min()
    assert factor == pytest.approx(slope.factors(circle[None])[0])


def test_a_run_does_not_depend_on_its_batch():
    rng = np.random.default_rng(0)
    given = {"cohesion": rng.uniform(1, 50, 3), "friction": rng.uniform(0, 35, 3), "run": rng.uniform(5, 40, 3)}
    alone = [factor(**{name: values[run] for name, values in given.items()})[0] for run in range(3)]
    assert factor(**given) == pytest.approx(alone, rel=1e-12)


def test_each_run_reads_its_own_field():
    mesh, places = Mesh.grid(np.array([0.0, 1]), np.array([0.0, 2])), np.array([[0.25, 5], [0.5, -1]])
    rising = Property(np.array([[0.0, 0, 4, 4], [10, 12, 10, 12]]), mesh)
    assert rising.at(places, places).tolist() == [[1, 4], [10.5, 10]]
    assert rising.at(places[:1], places[:1]).tolist() == [[1, 4], [10.25, 12]]


def test_a_field_that_misses_the_ground_is_pointed_out():
    def warnings(y):
        upper = FIELD | {"mean": 5000, "std": 100, "length_y": 2, "grid": {"x": [-9, 9, 4], "y": [*y, 3]}}
        return " ".join(spread({"E_upper": upper})["warnings"])

    assert "E_upper run from y = 0 to 5" in warnings([0, 5])
    assert "E_upper" not in warnings([-2, 0])


def test_the_pictured_run_meets_the_boreholes():
    seen = {"mean": -3, "std": 0.5, "grid": {"x": [-20, 20, 41]}, "observations": [{"x": 0, "value": -2}]}
    result = spread({"interface": FIELD | seen}, budget=128, options={"unobserved": 64})
    data = result["picture"]["data"]
    assert result["unobserved"]["upper"]["x"][-1] > result["picture"]["value"]
    assert data["y"][data["x"].index(0)][data["interface"]] == -2
