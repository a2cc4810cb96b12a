"""The pages obey the API's keys, and take forms from themselves only."""

import re

import pytest

from overhaul.fleets import keys
from overhaul.web import sessions
from overhaul.web.routes import fleets, home, importing, jobs, settings
from tests.support.http import ok

ROUTES = [
    (method, route.path.replace("{fleet}", "theirs"))
    for pages in (fleets, home, importing, jobs, settings)
    for route in pages.router.routes
    for method in route.methods
]
OPEN = ("/docs", "/ui/sign-in", "/ui/sign-out")


def sign_in(site, then="/", **rights):
    secret = keys.create(site.app.state.database, "visitor", **rights)
    return site.post("/ui/sign-in", data={"key": secret, "then": then}, follow_redirects=False)


def test_every_page_needs_a_key_once_there_is_one(site):
    keys.create(site.app.state.database, "someone")
    for method, path in ROUTES:
        if path not in OPEN:
            assert site.request(method, path).url.path == "/ui/sign-in", path
    assert "unknown or revoked" in site.post("/ui/sign-in", data={"key": "wrong"}).text


def test_with_no_key_the_pages_serve_this_machine_only(site):
    assert site.get("/").status_code == 200
    assert site.get("/", headers={"Host": "plant.example.com"}).status_code == 403


def test_a_session_ends_with_its_key_and_does_not_open_the_api(site):
    cookie = sign_in(site).headers["set-cookie"]
    assert "HttpOnly" in cookie
    assert "ovh_" not in cookie
    assert "Sign out visitor" in site.get("/").text
    assert site.get("/v1/fleets").status_code == 401
    keys.revoke(site.app.state.database, "visitor")
    assert site.get("/").url.path == "/ui/sign-in"


def test_a_session_runs_out_and_cannot_be_lengthened(site, monkeypatch):
    monkeypatch.setattr(sessions, "_LASTS", -1)
    sign_in(site)
    assert site.get("/").url.path == "/ui/sign-in"
    longer = re.sub(r"^\d", "9", site.cookies[sessions.COOKIE])
    site.cookies.clear()
    site.cookies[sessions.COOKIE] = longer
    assert site.get("/").url.path == "/ui/sign-in"


@pytest.mark.parametrize(("then", "goes"), [("/ui/import", "/ui/import"), ("//example.com", "/")])
def test_signing_in_leads_nowhere_else(site, then, goes):
    assert sign_in(site, then).headers["location"] == goes


def test_a_key_that_is_limited_to_fleets_sees_no_other(site):
    for name in ("mine", "theirs"):
        ok(site.put(f"/v1/fleets/{name}", json={}), 201)
    job = site.post("/ui/fleets/theirs/plans").url.path
    sign_in(site, fleets=["mine"])
    assert "mine" in site.get("/").text
    assert "theirs" not in site.get("/").text
    for method, path in [*(each for each in ROUTES if "theirs" in each[1]), ("GET", job), ("POST", f"{job}/cancel")]:
        assert site.request(method, path).status_code == 403, path


def test_a_read_only_key_stores_nothing(site):
    ok(site.put("/v1/fleets/f", json={}), 201)
    sign_in(site, read_only=True)
    assert site.get("/ui/fleets/f").status_code == 200
    assert site.post("/ui/fleets/f/settings", data={"failure": "1"}).status_code == 403
    assert site.post("/ui/fleets/f/imports", files={"file": b"asset,time\nA,1"}, data={"store": "1"}).status_code == 403


@pytest.mark.parametrize(
    "headers", [{}, {"Origin": "http://example.com"}, {"Origin": "null"}, {"Sec-Fetch-Site": "same-site"}]
)
def test_a_form_from_elsewhere_is_refused(site, headers):
    sign_in(site)
    del site.headers["Sec-Fetch-Site"]
    for path in (path for method, path in ROUTES if method == "POST"):
        assert "own pages" in site.post(path, headers=headers).text, path
    assert site.post("/ui/sign-out", headers={"Origin": "http://127.0.0.1"}).status_code == 200


@pytest.mark.parametrize("path", ["/", "/docs", "/ui/nothing"])
def test_the_content_security_policy_is_strict(site, path):
    policy = site.get(path).headers["content-security-policy"]
    assert "default-src 'none'" in policy
    assert not re.search(r"unsafe|http|\*", policy)
