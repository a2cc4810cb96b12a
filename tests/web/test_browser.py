"""The first visit, in a real browser against the real command."""

import csv
import shutil
from pathlib import Path

import pytest
from playwright.sync_api import expect, sync_playwright

from overhaul.fleets import keys
from overhaul.store.database import Database
from tests.support.http import ok
from tests.support.server import running

pytestmark = pytest.mark.browser

EXPORT = Path(__file__).parents[1] / "exports" / "sap-german.csv"
MARKUP = "<script>alert(1)</script>"
PATIENCE = 300_000  # milliseconds


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    url = f"sqlite:///{tmp_path_factory.mktemp('browser') / 'overhaul.sqlite'}"
    database = Database(url)
    database.migrate()
    key = keys.create(database, "engineer")
    database.close()
    with running(url, time_limit=300) as client:
        client.key, client.headers["X-API-Key"] = key, key
        yield client


@pytest.fixture(scope="module")
def browser():
    found = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)
    assert found, "install Chromium, and put it on the PATH"
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=found)


@pytest.fixture
def page(browser, server):
    """A page that must log no error, open no dialog and ask no other host."""
    faults, home = [], str(server.base_url)
    with browser.new_context(base_url=home, timezone_id="America/Chicago") as context:
        page = context.new_page()
        page.set_default_timeout(PATIENCE)
        expect.set_options(timeout=PATIENCE)
        page.on("console", lambda message: message.type == "error" and faults.append(message.text))
        page.on("pageerror", lambda error: faults.append(error))
        page.on("dialog", lambda dialog: (faults.append(dialog.message), dialog.dismiss()))
        page.on("request", lambda request: request.url.startswith((home, "data:")) or faults.append(request.url))
        yield page
    assert faults == []


def test_a_first_visit_goes_from_an_export_to_a_plan(page, server):
    page.goto("/")
    page.get_by_label("API key").fill(server.key)
    page.keyboard.press("Enter")

    page.get_by_label("Drop a file here").set_input_files(EXPORT)
    expect(page.get_by_role("region", name="First rows")).to_contain_text("Kühler 2")
    expect(page.get_by_label("Date, age or meter")).to_have_value("Störungsbeginn")
    expect(page.get_by_label("Time zone")).to_have_value("America/Chicago")
    expect(page.get_by_role("button", name="Import")).to_be_disabled()
    page.get_by_label("PM01").select_option("Failure")
    page.get_by_label("PM02").select_option("Preventive work")
    page.get_by_label("Time zone").select_option("Europe/Berlin")
    page.get_by_role("button", name="Import").click()

    page.get_by_role("spinbutton", name="A failure").fill("8000")
    page.get_by_role("spinbutton", name="Preventive work").fill("500")
    page.get_by_label("Kept from").fill("2019-01-01")
    page.get_by_label("Kept until").fill("2024-01-01")
    fleet = "/v1/fleets/sap-german"
    event = {"asset": MARKUP, "at": "2022-05-05T10:00", "kind": "failure"}
    stored = ok(server.get(f"{fleet}/events"))["events"]
    ok(server.post(f"{fleet}/events", json={"events": [event]}))
    page.get_by_role("button", name="Save and make the plan").click()

    expect(page.get_by_text("Does it wear?")).to_be_visible()
    expect(page.get_by_role("img", name="most urgent assets")).to_contain_text("</script>")
    with page.expect_download() as download:
        page.get_by_role("link", name="Download the plan").click()
    lines = list(csv.DictReader(Path(download.value.path()).read_text("utf-8-sig").splitlines()))
    planned = ok(server.get(f"{fleet}/plan"))["assets"]
    assert [line["asset"].removeprefix("'") for line in lines] == [each["asset"] for each in planned]
    assert {"'=SUM(A1)", "00417", "417", "Kühler 2", MARKUP} <= {line["asset"] for line in lines}

    ok(server.put("/v1/fleets/by-api", json={"timezone": "Europe/Berlin"}), 201)
    ok(server.post("/v1/fleets/by-api/imports?failure=PM01&preventive=PM02", content=EXPORT.read_bytes()))
    assert stored == ok(server.get("/v1/fleets/by-api/events"))["events"]

    page.get_by_role("link", name="Risk in").press("Enter")
    expect(page.locator("[aria-sort]")).to_contain_text("Risk in")
    expect(page.get_by_role("link", name="Risk in")).to_be_focused()
    page.set_viewport_size({"width": 360, "height": 740})
    assert page.evaluate("document.documentElement.scrollWidth") <= 360
    page.get_by_role("link", name=MARKUP).click()
    expect(page.get_by_role("heading", level=1)).to_have_text(MARKUP)
    expect(page.get_by_role("img", name="has not failed")).to_contain_text("(days)")


def test_the_description_of_the_api_needs_no_other_host(page):
    page.goto("/docs")
    page.get_by_role("button", name="rul").first.click()
    expect(page.get_by_role("button", name="Try it out")).to_be_visible()
