"""The limit state of active learning in a browser."""

from playwright.sync_api import expect

import analyses
from frontend.report import render_report

NORMAL = {"kind": "random", "distribution": "normal", "mean": 0, "std": 1}
STUDY = {
    "inputs": {"a": NORMAL, "b": NORMAL},
    "model": {"formula": "g = 2.5 - a - sin(b)"},
    "analyses": {"safety": {"kind": "reliability", "failure": "g <= 0", "budget": 20, "options": {"cov": 0.1}}},
}


def test_the_slider_goes_back_to_the_first_runs(page, tmp_path):
    results = analyses.run(STUDY)["analyses"]
    learning, path = results["safety"]["learning"], tmp_path / "report.html"
    path.write_text(render_report(results, STUDY), encoding="utf-8")
    page.goto(path.as_uri())
    chart = page.locator(".chart", has=page.locator("[data-steps]"))
    points = chart.locator(".scatterlayer .point")
    expect(points).to_have_count(len(learning["outcomes"]), timeout=60_000)

    chart.get_by_role("slider").press("Home")

    first = learning["plane"]["frames"][0]["runs"]
    expect(chart.locator("output")).to_have_text(f"After {first} model runs")
    expect(points).to_have_count(first)
    expect(chart.locator(".contourlayer .contour")).to_have_count(3)
