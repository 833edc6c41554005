"""From two uploaded files to shared bounds on a failure probability, on a real server with its worker."""

import itertools
import json
import re

import numpy as np
import pytest
from playwright.sync_api import expect
from scipy import stats

STRENGTH = np.random.default_rng(1).lognormal(4.0, 0.2, 60).round(2)
WIND = np.random.default_rng(2).lognormal(4.0, 0.13, 30).round(1)
BOARDS = '"","grade","MOR"\n' + "".join(f'"{n}","C24",{value}\n' for n, value in enumerate(STRENGTH, 1))
GUSTS = (
    "Generated annual maxima of the wind speed\nThey stand for no real station, and are in mph\n\nYEAR    SPEED\n"
    + "".join(f"{year}  {value:7.1f}\n" for year, value in enumerate(WIND, 1990))
)


def confidence_box(readings):
    """The corners of the 95 % intervals for the mean and the standard deviation of the logarithms."""
    logs, dof = np.log(readings), len(readings) - 1
    means = stats.t.interval(0.95, dof, logs.mean(), stats.sem(logs))
    return itertools.product(means, logs.std(ddof=1) * np.sqrt(dof / np.array(stats.chi2.interval(0.95, dof))))


def exact_bounds():
    """log(strength / stress) is normal, and β is monotone in each parameter, so the corners give the bounds."""
    pf = [
        stats.norm.sf((mean_r - np.log(0.004) - 2 * mean_w) / np.hypot(std_r, 2 * std_w))
        for (mean_r, std_r), (mean_w, std_w) in itertools.product(confidence_box(STRENGTH), confidence_box(WIND))
    ]
    return [min(pf), max(pf)]


def use_as_input(page, file, content, column, name, unit):
    page.get_by_label("Drop files here").set_input_files({"name": file, "mimeType": "text/plain", "buffer": content})
    page.get_by_role("link", name=re.compile(rf"Use as input ?: {column}$")).click()
    page.get_by_role("radio", name="Confidence box").check()
    page.get_by_label("Family", exact=True).select_option("lognormal")
    page.get_by_label("Input name").fill(name)
    page.get_by_label("Unit").fill(unit)


def test_from_two_files_to_a_shared_result(first_account, page):
    page.get_by_role("link", name="New project").click()
    page.get_by_label("Name").fill("Timber roof")
    page.get_by_role("button", name="Create project").click()

    use_as_input(page, "boards.csv", BOARDS.encode(), "MOR", "strength", "MPa")
    page.get_by_label("Title").fill("Wind on timber")
    page.get_by_role("button", name="Add input").click()
    page.get_by_role("link", name="Timber roof").click()
    use_as_input(page, "GUSTS.DAT", GUSTS.encode(), "SPEED", "wind", "mph")
    page.locator("select[name=study]").select_option(label="Wind on timber")
    page.get_by_role("button", name="Add input").click()

    expect(page.get_by_role("img", name="Cumulative probability")).to_have_count(2)
    page.get_by_label("Formula", exact=True).fill("stress = 0.004 * wind^2\ng = strength - stress")
    page.get_by_label("Unit of g").fill("MPa")
    page.get_by_role("button", name="How likely is failure?").click()
    page.get_by_label("Fails when").fill("g <= 0")
    page.get_by_label("Target β").fill("3.8")
    page.get_by_label("Reference period").fill("1 year")
    page.get_by_role("button", name="Run safety").click()

    sentence = page.locator(".sentence")
    expect(sentence).to_contain_text("The failure probability in 1 year lies between", timeout=120_000)
    expect(page.locator(".verdict")).to_have_class(re.compile("undecided"))
    expect(page.locator(".js-plotly-plot .js-fill").first).to_be_attached(timeout=60_000)
    page.get_by_text("More", exact=True).click()
    with page.expect_download() as download:
        page.get_by_role("link", name="Download the result").click()
    result = json.loads(download.value.path().read_text(encoding="utf-8"))["analyses"]["safety"]
    assert result["pf"] == pytest.approx(exact_bounds(), rel=0.1)  # five times the default accuracy of 2 %

    answer, private = sentence.inner_text(), page.url
    page.get_by_role("button", name="Create a link").click()
    link = page.get_by_label("Share link").input_value()
    page.context.clear_cookies()
    page.goto(link)
    expect(sentence).to_have_text(answer)
    expect(page.locator(".js-plotly-plot .js-fill").first).to_be_attached(timeout=60_000)
    page.goto(private)
    expect(page.get_by_role("button", name="Sign in")).to_be_visible()
