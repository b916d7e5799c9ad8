"""Opening an SBML file in the explorer."""

from playwright.sync_api import expect

from tests.sbml_files import sir_file

FILE = sir_file(
    events=[("lock", "time >= 20", {"gamma": "0.2"})],
    edit=lambda model: model.getParameter("beta").setName("<b>Contacts</b> a day"),
)


def choose(page, text):
    content = {"name": "model.xml", "mimeType": "text/xml", "buffer": text.encode()}
    page.locator("#sbml-file").set_input_files(content)


def test_a_file_runs_with_its_events_and_a_tick_gives_its_r0(page):
    page.goto("/")
    page.get_by_text("Open an SBML file").click()
    choose(page, FILE)
    expect(page.locator("#sbml-warnings")).to_contain_text("'sbml_lock'")
    expect(page.locator("#parameters")).to_contain_text("<b>Contacts</b> a day")
    infected = page.get_by_role("group", name="Infected").get_by_label("I", exact=True)
    with page.expect_response(
        lambda reply: (
            '"infection":true' in (reply.request.post_data or "") and "simulate" in reply.url
        )
    ) as run:
        infected.check()
    found = run.value.json()
    assert (round(found["summary"]["r0"], 9), found["events"][0]["day"]) == (3, 20)
    expect(infected).to_be_checked()
    expect(infected).to_be_focused()
    page.locator("#model").select_option("sir")
    expect(page.locator("#sbml-roles")).to_be_empty()


def test_a_file_that_is_refused_says_why_and_leaves_the_model(page):
    page.goto("/")
    expect(page.locator("#model")).to_have_value("siqr")
    page.get_by_text("Open an SBML file").click()
    expect(page.locator("#parameters")).to_contain_text("eta")
    choose(page, FILE[:700])
    expect(page.locator("#sbml-problem")).to_contain_text("cut off")
    expect(page.locator("#model")).to_have_value("siqr")


def test_a_population_that_follows_the_parameters_is_left_to_them(page):
    page.goto("/")
    page.get_by_text("Open an SBML file").click()
    with page.expect_response(
        lambda reply: "seeded" in (reply.request.post_data or "") and "simulate" in reply.url
    ) as run:
        choose(page, sir_file(parameters={"seeded": 25}, initial={"I": "seeded"}))
    assert run.value.json()["series"]["S"][0] == 990
    expect(page.get_by_label("Population", exact=True)).to_have_value("")
