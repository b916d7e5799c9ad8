import ast
import base64
import json
import shlex

from playwright.sync_api import expect

from tests.helpers import sir
from tests.servers import ROOT

CASES = ROOT / "examples" / "synthetic-cases.csv"
BRAZIL = {"model": "siqr", "preset": "brazil-2020"}
MARKUP = "<img src=x onerror=alert(1)>'\"$(true)\\"


def settled(page):
    expect(page.locator("#curves")).to_have_attribute("data-status", "ready")


def visit(page, address="/"):
    page.goto(address)
    settled(page)


def field(page, pointer):
    return page.locator(f'[data-pointer="{pointer}"] > :is(input, select)').first


def figure(page, name):
    return page.locator(f"#figure-{name} .value")


def picture(page):
    return page.locator("#chart canvas").evaluate("canvas => canvas.toDataURL()")


def prepare_fit(page):
    visit(page)
    field(page, "/population").fill("5000000")
    field(page, "/start_date").fill("2026-03-01")
    page.click("#add-intervention")
    field(page, "/interventions/0/start_date").fill("2026-03-22")
    page.set_input_files("#file", CASES)
    expect(page.locator("#file-summary")).to_contain_text("56 values of new_cases, from 2 Mar 2026")
    page.get_by_label("Method").select_option("manual")


def test_it_opens_on_brazil_and_follows_a_slider(page):
    visit(page)
    expect(figure(page, "r0")).to_have_text("5.25")
    expect(figure(page, "pace")).to_have_text("2.72 days")
    expect(page.locator("#figure-peak")).to_contain_text("25 May 2020")
    expect(page.locator("#equations .katex")).to_have_count(5)
    before = picture(page)
    page.get_by_label("beta slider").press("End")
    expect(field(page, "/parameters/beta")).to_have_value("0.95")
    expect(figure(page, "r0")).to_have_text("15.8")
    assert picture(page) != before
    with page.expect_download() as saved:
        page.click("#csv")
    assert len(saved.value.path().read_text().splitlines()) == 367
    page.set_viewport_size({"width": 360, "height": 700})
    assert page.evaluate("document.documentElement.scrollWidth") == 360


def test_an_intervention_against_a_baseline_survives_the_link(page, client):
    visit(page)
    page.click("#pin")
    page.click("#add-intervention")
    field(page, "/interventions/0/end_date").fill("2020-07-31")
    page.click("#add-threshold")
    page.check("#log")
    settled(page)
    lockdown = {"kind": "scale", "parameter": "beta", "factor": 0.5}
    lockdown |= {"start_date": "2020-03-27", "end_date": "2020-07-31"}
    before, after = (
        client.post("/v1/simulate", json=BRAZIL | {"interventions": measures}).json()["summary"]
        for measures in ([], [lockdown])
    )
    fall = before["peaks"]["Q"]["value"] - after["peaks"]["Q"]["value"]
    expect(page.locator("#figure-peak .change")).to_have_text(f"−{fall:,.0f} vs baseline")
    expect(page.get_by_role("row", name="lockdown 27 Mar 2020 1 Aug 2020")).to_be_visible()
    shown = page.inner_text("#curves"), picture(page)
    page.context.grant_permissions(["clipboard-read", "clipboard-write"])
    page.click("#copy-link")
    expect(page.locator("#toast")).to_have_text("Copied.")
    link = page.evaluate("navigator.clipboard.readText()")
    page.goto("about:blank")
    visit(page, link)
    assert (page.inner_text("#curves"), picture(page)) == shown

    page.goto(link[:-40])
    expect(page.locator("#page-problem")).to_contain_text("could not be opened")
    expect(page.locator("#curves")).to_be_hidden()


def test_every_kind_of_intervention_takes_effect(page):
    visit(page)
    for kind in ("set", "transfer", "campaign", "scale"):
        page.select_option("#kind", kind)
        page.click("#add-intervention")
    page.get_by_label("Switch by a series' level").last.check()
    settled(page)
    events = page.get_by_role("table", name="Interventions")
    for row in ("change 27 Mar 2020 lasts", "transfer 27 Mar 2020 acts once", "campaign 27 Mar"):
        expect(events.get_by_role("row", name=row)).to_be_visible()
    expect(events.get_by_role("row", name="lockdown")).not_to_contain_text("27 Mar")


def test_an_error_stands_beside_its_field_and_leaves_no_numbers(page):
    visit(page)
    page.click("#add-intervention")
    for pointer, bad, good in (
        ("/interventions/0/factor", "-1", "0.5"),
        ("/parameters/beta", "0,3", "0.3"),
        ("/population", "", "1000"),
    ):
        field(page, pointer).fill(bad)
        expect(page.locator(f'[data-pointer="{pointer}"] > .error')).to_be_visible()
        expect(field(page, pointer)).to_have_attribute("aria-invalid", "true")
        expect(page.locator("#chart canvas, #figures dd, #tables td")).to_have_count(0)
        expect(page.locator("#csv")).to_be_disabled()
        field(page, pointer).fill(good)
        settled(page)
        expect(page.locator(".error")).to_have_count(0)


def test_a_late_reply_does_not_replace_a_newer_one(page):
    visit(page)
    # The next reply arrives whole, and is held back until a newer one is on screen.
    page.evaluate("""() => {
        const real = window.fetch;
        window.fetch = async (...request) => {
            window.fetch = real;
            const body = await (await real(...request)).json();
            await new Promise((resolve) => { window.release = resolve; });
            return { ok: true, status: 200, json: async () => body };
        };
    }""")
    field(page, "/parameters/beta").fill("0.6")
    page.wait_for_function("() => Boolean(window.release)")
    field(page, "/parameters/beta").fill("0.12")
    expect(figure(page, "r0")).to_have_text("2")
    page.evaluate("() => { release(); return new Promise((done) => setTimeout(done)); }")
    assert figure(page, "r0").inner_text() == "2"


def test_an_upload_is_fitted_and_the_forecast_goes_when_its_inputs_change(page):
    prepare_fit(page)
    page.click("#fit")
    for target, truth in (("beta", 0.28), ("lockdown.factor", 0.3)):
        row = page.locator("#fit-result").get_by_role("row", name=target)
        lower, upper = map(float, row.get_by_role("cell").last.inner_text().split(" to "))
        assert lower < truth < upper < 1.5 * truth
    expect(page.locator("#fit-chart")).to_contain_text("Forecast median")
    expect(page.locator("#reproduction")).to_be_hidden()
    expect(page.locator("#assumed, .alarm")).to_have_count(0)
    page.get_by_text("Use the estimates").click()
    assert 0.25 < float(field(page, "/parameters/beta").input_value()) < 0.31
    expect(page.locator("#fit-outdated")).to_be_hidden()
    field(page, "/parameters/eta").fill("0.05")
    expect(page.locator("#fit-outdated")).to_be_visible()
    expect(page.locator("#fit-result table")).to_have_count(0)
    expect(page.locator("#fit-chart")).not_to_contain_text("Forecast median")
    field(page, "/estimate/0/lower").fill("low")
    page.click("#fit")
    expect(page.locator('[data-pointer="/estimate/0/lower"] > .error')).to_be_visible()


def test_cancel_dismisses_the_job(page, client):
    prepare_fit(page)
    held = []
    # The page cannot learn that the job has ended, however fast it is.
    page.route(
        "**/v1/jobs/*",
        lambda route: held.append(route) if route.request.method == "GET" else route.continue_(),
    )
    with page.expect_response("**/v1/jobs") as accepted:
        page.click("#fit")
    expect(page.locator("#progress")).to_be_visible()
    page.click("#cancel")
    expect(page.locator("#job-status")).to_have_text("The fit was cancelled.")
    assert client.get(f"/v1/jobs/{accepted.value.json()['id']}").json()["status"] == "dismissed"
    expect(page.locator("#fit")).to_be_enabled()


def test_markup_in_a_model_a_name_or_a_file_stays_text(page):
    visit(page)
    flow = {"source": "S", "target": "constructor", "rate": MARKUP}
    model = {"compartments": ["S", "constructor"], "flows": [flow], "population": 100}
    page.click("#paste summary")
    page.fill("#definition", json.dumps(model | {MARKUP: 1}))
    page.click("#use-definition")
    expect(page.locator("#definition-problem")).to_contain_text("<img src=x")
    flow["rate"] = "0.1 * S"
    model |= {"parameters": {"b": 1, "img": 2}, "constraints": ["0 <b", "b <img"]}
    page.fill("#definition", json.dumps(model))
    page.click("#use-definition")
    expect(page.locator("#diagram .box text")).to_have_text(["S", "constructor"])
    page.click("#add-threshold")
    field(page, "/thresholds/0/name").fill(MARKUP)
    expect(page.locator("#tables")).to_contain_text(MARKUP)

    sent = json.loads(shlex.split(page.inner_text("#curl"))[-1])
    assert sent["thresholds"][0]["name"] == MARKUP
    assert ast.literal_eval(ast.parse(page.inner_text("#python")).body[1].value) == sent

    rows = "date,place,<i>n</i>\n2026-01-01,<img src=x>,1\n2026-01-01,South,2\n"
    upload = {"name": "<img src=y>.csv", "mimeType": "text/csv", "buffer": rows.encode()}
    page.set_input_files("#file", upload)
    expect(page.locator("#file-problem")).to_be_visible()
    page.get_by_label("Rows where place is").select_option(label="<img src=x>")
    expect(page.locator("#file-summary")).to_contain_text("<img src=y>.csv: 1 value of <i>n</i>")
    expect(page.locator(".columns :is(img, i, b)")).to_have_count(0)


def test_it_asks_for_a_key_and_keeps_it_out_of_the_snippets(page):
    def guard(route):
        allowed = route.request.headers.get("x-api-key") == "open-sesame"
        route.continue_() if allowed else route.fulfill(status=401)

    page.route("**/v1/**", guard)
    page.goto("/")
    for key, note in (("wrong", "needs a key"), ("open-sesame", "was refused")):
        expect(page.locator("#key-note")).to_contain_text(note)
        page.fill("#key", key)
        page.press("#key", "Enter")
    expect(figure(page, "r0")).to_have_text("5.25")
    expect(page.locator("#curl")).to_contain_text("$LAZARETTO_API_KEY")
    assert "open-sesame" not in page.content()


def test_a_dropped_wide_file_of_running_totals_is_fitted_by_increments(page):
    visit(page)
    dates = ",".join(f"2020-03-{day:02}" for day in range(1, 13))
    totals = ",".join(str(round(10 * 1.3**day)) for day in range(12))
    page.evaluate(
        """(text) => {
            const dataTransfer = new DataTransfer();
            dataTransfer.items.add(new File([text], "wide.csv"));
            dispatchEvent(new DragEvent("drop", { dataTransfer }));
        }""",
        f"place,{dates}\nNorth,{totals}\nSouth,{totals}\n",
    )
    page.get_by_label("Rows that share a date").select_option("sum")
    page.get_by_label("The counts are").select_option("total")
    with page.expect_request("**/v1/jobs") as sent:
        page.click("#fit")
    [observed] = sent.value.post_data_json["request"]["observations"]
    assert ("series" in observed, observed["difference"]) == (False, True)
    assert observed["values"][:2] == [20, 26]
    page.get_by_text("The forecast in numbers").click()
    expect(page.get_by_role("table", name="Running total")).to_be_visible()


def test_a_link_may_hold_germs_expressions_a_schedule_and_arrivals(page, client):
    model = sir(
        "if(mod(t, 7) < 5, beta, beta / 2) * S * I / N",
        compartments=["W", "S", "I", "R"],
        not_people=["W"],
        initial={"W": 5, "I": 10, "R": "N / 2"},
    )
    interventions = [
        {"kind": "schedule", "parameter": "beta", "time": [5, 9], "values": [0.4, 0.5]},
        {"kind": "transfer", "target": "I", "amount": 1000, "every": 30},
    ]
    scenario = {"model": model, "interventions": interventions}
    link = base64.urlsafe_b64encode(json.dumps({"scenario": scenario}).encode()).decode()
    visit(page, f"/#scenario={link}")
    expect(page.locator("#figure-r0")).to_contain_text("R is 1.5 at the start")
    expect(page.locator("#setting")).to_contain_text("Everyone else starts in S.")
    expect(field(page, "/initial/R")).to_have_value("N / 2")
    expect(field(page, "/interventions/1/source")).to_have_value("")
    expect(page.locator("#equations .katex-error")).to_have_count(0)
    field(page, "/interventions/1/every").fill("2")
    interventions[1]["every"] = 2
    infected = client.post("/v1/simulate", json=scenario).json()["summary"]["total_infected"]
    expect(figure(page, "total")).to_have_text(f"{infected:,.0f}")
