"""The one-file report in a browser. Its body is that of the run page and the share page."""

import re

import pytest
from playwright.sync_api import expect

import analyses
from frontend.report import render_report
from tests.accessibility import audit

UNIT = "<b>%{y}</b>"
STUDY = {
    "title": "Shifted normal",
    "inputs": {"x": {"kind": "parametric_pbox", "distribution": "normal", "mean": [2, 3], "std": 1, "unit": UNIT}},
    "model": {"formula": "g = x"},
    "analyses": {
        "input": {"kind": "describe", "input": "x"},
        "spread": {"kind": "propagation", "output": "g", "quantiles": [0.05]},
        "safety": {"kind": "reliability", "failure": "g <= 0", "target_beta": 2.5, "reference_period": "1 year"},
    },
}


@pytest.fixture(scope="module")
def report_file(tmp_path_factory):
    path = tmp_path_factory.mktemp("report") / "report.html"
    path.write_text(render_report(analyses.run(STUDY)["analyses"], STUDY), encoding="utf-8")
    return path


@pytest.fixture
def report(page, report_file):
    page.context.set_offline(True)
    page.goto(report_file.as_uri())
    expect(page.locator(".plot:not(:has(.main-svg[aria-hidden]))")).to_have_count(0, timeout=60_000)
    return page


def test_the_threshold_reads_bounds_off_the_curves(report):
    chart = report.locator(".chart").first
    field = chart.get_by_role("spinbutton")
    field.fill("2.5")
    # Φ(−0.5) = 0.3085 and Φ(0.5) = 0.6915, rounded outwards
    expect(chart.locator("output strong").first).to_have_text("0.30 to 0.70")

    chart.get_by_role("slider").press("ArrowRight")
    assert 2.5 < float(field.input_value()) < 2.6
    chart.get_by_role("slider").press("End")
    expect(chart.locator("output strong").last).to_contain_text("×10⁻")

    field.fill("-1000")
    expect(chart.locator("output strong").first).to_have_text(re.compile("too small to read off|at most .*×10⁻"))


def test_each_tail_has_a_logarithmic_view(report):
    chart = report.locator(".chart").first
    for name, scale, title in [
        ("Upper tail, log", "log", "Probability of exceeding"),
        ("Lower tail, log", "log", "Cumulative probability"),
    ]:
        chart.get_by_role("button", name=name).press("Enter")
        expect(chart.get_by_role("button", name=name)).to_have_attribute("aria-pressed", "true")
        expect(chart.locator(".ytitle")).to_have_text(title)
        assert chart.locator(".plot").evaluate("plot => plot.layout.yaxis.type") == scale


def test_figures_show_users_text_literally_and_offer_no_cloud(report):
    chart = report.locator(".chart").first
    expect(chart.locator(".xtitle")).to_have_text(f"x [{UNIT}]")
    chart.locator(".plot").evaluate("plot => Plotly.Fx.hover(plot, [{curveNumber: 1, pointNumber: 20}])")
    expect(chart.locator(".hovertext")).to_contain_text(UNIT)
    tools = report.locator(".modebar-btn").evaluate_all("tools => tools.map(tool => tool.dataset.title)")
    assert any("Download" in tool for tool in tools)
    assert not any(re.search("share|cloud|plotly", tool, re.IGNORECASE) for tool in tools)


@pytest.mark.parametrize(
    ("scheme", "width", "accent"), [("light", 1280, "28, 91, 184"), ("dark", 360, "125, 177, 247")]
)
def test_the_report_is_accessible(report, scheme, width, accent):
    report.emulate_media(color_scheme=scheme)
    report.set_viewport_size({"width": width, "height": 800})
    expect(report.locator(".scatterlayer").first.locator(".js-line").last).to_have_css("stroke", f"rgb({accent})")
    expect(report.locator("html")).to_have_js_property("scrollWidth", width)
    found = audit(report)
    assert found.violations_count == 0, found.generate_report()
