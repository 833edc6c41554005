"""From a bundle to a run page, and from there to files."""

from django.urls import reverse
from playwright.sync_api import expect

from tests.accessibility import audit
from tests.bundles import FORMAT_1
from uqweb.runs.models import Run


def saved(page, control):
    with page.expect_download() as download:
        control.click()
    return download.value


def check_downloads(page):
    expect(page.locator(".plot:not(:has(.main-svg[aria-hidden]))")).to_have_count(0, timeout=60_000)
    chart = page.locator(".chart").first
    svg = saved(page, chart.get_by_role("button", name="as SVG")).path().read_text()
    assert chart.locator(".chart-title").inner_text() in svg
    assert "rgb(28, 91, 184)" in svg  # the light theme's accent
    assert saved(page, chart.get_by_role("button", name="as PNG")).path().read_bytes().startswith(b"\x89PNG")
    table = saved(page, page.get_by_role("link", name="as CSV").first)
    assert table.suggested_filename == "failure-when-margin-0.csv"
    assert table.path().read_text(encoding="utf-8-sig").startswith("Quantity,Lower bound,Upper bound")


def test_figures_and_tables_download_from_the_page_and_from_the_offline_report(signed_in_page, live_server, tmp_path):
    page = signed_in_page
    page.goto(live_server.url + reverse("exports:import_bundle"))
    for scheme in ("light", "dark"):
        page.emulate_media(color_scheme=scheme, reduced_motion="reduce")
        assert (found := audit(page)).violations_count == 0, found.generate_report()
    page.get_by_label("Review bundle").set_input_files(FORMAT_1)
    page.get_by_role("button", name="Import").click()
    expect(page.get_by_text("The bundle is imported")).to_be_visible()

    page.goto(live_server.url + Run.objects.get(analysis="safety").get_absolute_url())
    check_downloads(page)
    link = page.get_by_text("Download the report")
    page.locator("details.menu", has=link).locator("summary").first.click()
    saved(page, link).save_as(tmp_path / "report.html")

    page.context.set_offline(True)
    page.goto((tmp_path / "report.html").as_uri())
    check_downloads(page)
    page.emulate_media(media="print")
    expect(page.locator("button:visible, a:visible")).to_have_count(0)
