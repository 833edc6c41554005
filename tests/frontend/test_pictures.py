"""The pictures of the foundation and the slope."""

import numpy as np
import pytest

import analyses
from frontend.figures import figures_for

FIELD = {"kind": "random_field", "distribution": "lognormal", "cov": 0.2, "correlation": "gaussian", "length_x": 10}


def charts(builtin, output, inputs, **settings):
    question = {"kind": "propagation", "output": output, "budget": 64}
    study = {"inputs": inputs, "model": {"builtin": builtin, "settings": settings}, "analyses": {"a": question}}
    result = analyses.read_result(analyses.run(study)["analyses"]["a"])
    return result.picture, {chart.title: chart for chart in figures_for(result)}


def trace(chart, name):
    return next(one for one in chart.figure.data if (one.name or "").startswith(name))


def test_the_foundation_is_drawn_with_the_settlement_of_its_run():
    upper = FIELD | {"mean": 5000, "length_y": 2, "grid": {"x": [-20, 20, 11], "y": [-5, 0, 6]}}
    picture, drawn = charts(
        "strip_foundation", "settlement", {"E_upper": upper}, pressure=100, E_lower=20000, interface=-1
    )
    mesh = drawn["Layers and deformed mesh"]
    assert "greatest settlement" in mesh.caption
    assert "at 10 times their size" in mesh.caption
    footing = trace(mesh, "Footing")
    assert footing.y[len(footing.y) // 4] == pytest.approx(-10 * picture.value, abs=1e-4)
    assert trace(mesh, "Interface").y[0] == pytest.approx(-1, abs=0.01)
    assert np.shape(drawn["E_upper in that run"].figure.data[0].z) == (81, 31)


def test_the_critical_circle_runs_from_surface_to_surface_over_the_field():
    cohesion = FIELD | {"mean": 50, "length_y": 2, "grid": {"x": [0, 60, 13], "y": [-10, 10, 11]}}
    picture, drawn = charts("slope", "factor_of_safety", {"cohesion": cohesion}, friction=0)
    circle = trace(drawn["Slip circles over the cohesion"], "Critical circle")
    ends = np.array([circle.x, circle.y])[:, [0, -1]]
    assert ends[1] == pytest.approx(np.interp(ends[0], [20, 40], [10, 0]), abs=1e-3)
    factors = [one["factor"] for one in picture.data["circles"]]
    assert factors == sorted(factors)
    assert factors[0] == pytest.approx(picture.value, rel=1e-4)


def test_a_uniform_slope_names_the_inputs_of_its_run():
    _, drawn = charts("slope", "factor_of_safety", {"cohesion": {"kind": "constant", "value": 3}}, friction=25)
    assert "least factor_of_safety: 1.23, at cohesion = 3." in drawn["Slip circles"].caption
