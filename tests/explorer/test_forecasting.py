"""The automatic forecast, and what the page does with a path that drifts."""

import json

from playwright.sync_api import expect

from lazaretto.service.presentation import examples_for
from tests.explorer.test_browser import MARKUP, field, settled, visit
from tests.helpers import sir

[WEEKLY] = examples_for("forecast")["automatic"]["value"]["observations"]


def upload(page, values=WEEKLY["values"]):
    rows = "".join(f"{date},{n}\n" for date, n in zip(WEEKLY["dates"], values, strict=True))
    file = {"name": "cases.csv", "mimeType": "text/csv", "buffer": f"date,n\n{rows}".encode()}
    page.set_input_files("#file", file)
    expect(page.locator("#file-summary")).to_contain_text("12 values")


def fitted(page):
    """Gives the request."""
    with page.expect_request("**/v1/jobs") as sent:
        page.click("#fit")
    expect(page.locator("#fit-chart")).to_contain_text("Forecast median")
    return sent.value.post_data_json["request"]


def test_the_service_chooses_by_default_and_a_fitted_path_is_never_stacked(page):
    visit(page)
    upload(page)
    expect(page.locator("#fit-setup [type=checkbox]")).to_have_count(0)
    field(page, "/scenario/population").fill("")
    field(page, "/scenario/population").press_sequentially("5e6")
    expect(field(page, "/population")).to_have_value("5000000")
    request = fitted(page)
    assert request.keys() == {"scenario", "observations", "horizon", "quantiles", "seed"}
    assert request["observations"] == [{key: WEEKLY[key] for key in ("dates", "values")}]
    assert (request["scenario"]["population"], request["scenario"].get("start_date")) == (5e6, None)
    expect(page.locator("#assumed")).to_contain_text("The model starts on 2025-12")
    expect(page.locator("#reproduction-now")).to_contain_text("on 22 Mar 2026, with a 95% band")
    expect(page.locator("#reproduction-chart canvas")).to_be_visible()

    page.get_by_text("Use the estimates").click()
    expect(field(page, "/interventions/0/name")).to_have_value("drift_beta")
    settled(page)
    expect(page.locator("#fit-outdated")).to_be_hidden()
    page.get_by_label("Share reported").fill("0.2")
    expect(page.locator("#reproduction")).to_be_hidden()
    again = fitted(page)
    assert again["scenario"]["interventions"] == []
    assert "start_date" not in again["scenario"]
    assert again["observations"][0]["reporting"] == 0.2

    page.get_by_label("Method").select_option("manual")
    expect(page.locator("#held")).to_contain_text("drift_beta from")
    page.get_by_label("beta drifts").check()
    by_hand = fitted(page)
    assert (by_hand["drift"], by_hand["scenario"]["interventions"]) == ([{"parameter": "beta"}], [])
    assert by_hand["estimate"][0]["target"] == "beta"


def test_a_useless_fit_says_so_above_its_chart(page):
    def with_markup(route):
        result = route.fetch().json()
        result["warnings"][0]["message"] += MARKUP
        route.fulfill(json=result | {"choices": [MARKUP]})

    visit(page)
    upload(page, [900, 950, 800, 400, 100, 20, 10, 30, 200, 900, 2500, 300])
    page.get_by_label("Method").select_option("manual")
    page.route("**/v1/jobs/*/result", with_markup)
    fitted(page)
    alarm = page.locator(".alarm").first
    expect(alarm).to_contain_text("Poor fit: the model does not follow the data")
    expect(alarm).to_contain_text(MARKUP)
    expect(alarm).to_be_in_viewport()
    assert alarm.bounding_box()["y"] < page.locator("#fit-chart").bounding_box()["y"]
    expect(page.locator("#assumed li")).to_have_text([MARKUP])
    field(page, "/scenario/population").fill("many")
    expect(page.locator(".alarm")).to_have_count(0)
    page.click("#fit")
    expect(page.locator('[data-pointer="/scenario/population"] > .error')).to_be_visible()


def test_a_parameter_that_the_fit_adds_comes_with_the_estimates(page):
    visit(page)
    page.click("#paste summary")
    page.fill("#definition", json.dumps(sir("0.3 * S * I / N")))
    page.click("#use-definition")
    expect(page.locator("#title")).to_have_text("Your own model")
    upload(page)
    fitted(page)
    page.get_by_text("Use the estimates").click()
    expect(field(page, "/parameters/transmission")).to_be_visible()
    expect(field(page, "/interventions/0/parameter")).to_have_value("transmission")
    settled(page)
    expect(page.locator("#fit-outdated")).to_be_hidden()
