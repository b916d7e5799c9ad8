"""A link that a release's explorer made opens with its scenario."""

import pytest
from playwright.sync_api import expect

from tests.promises.records import changes, each_recorded, on_screen, recorded


@pytest.mark.parametrize(("release", "name"), each_recorded("links"))
def test_a_link_shows_what_it_showed(page, release, name):
    then = recorded(release, "links")[name]
    page.goto(then["address"])
    expect(page.locator("#curves")).to_have_attribute("data-status", "ready")
    assert list(changes(then["view"], on_screen(page))) == []
