from playwright.sync_api import expect

from tests.surrogates import stored


def test_the_sliders_predict_and_warn_and_the_surrogate_becomes_a_model(signed_in_page, live_server, project, owner):
    page = signed_in_page
    page.goto(live_server.url + stored(project, owner).get_absolute_url())
    answer = page.locator("#prediction")
    page.get_by_label("Slider for a").fill("2.5")
    page.locator("#x-2").fill("12")
    expect(answer).to_contain_text("30 kN")
    expect(answer).not_to_contain_text("Extrapolation")
    page.get_by_label("Slider for b").press("End")
    expect(answer).to_contain_text("Extrapolation. b is outside")

    page.get_by_role("button", name="Use as the model").click()
    expect(page.get_by_role("heading", level=1)).to_contain_text("y from the surrogate fit")
