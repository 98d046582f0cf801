"""Who gets in, what each sees, and what another site cannot do."""

import signal
import ssl
import subprocess
from contextlib import closing

import pytest

from indexledger.console import sessions
from indexledger.console.serving import access_through, running
from indexledger.engine.context import Context
from indexledger_ledger import tokens
from tests.certificates import issue
from tests.indexledger.console.office import Person
from tests.projections.official.operating import split
from tests.support import COMMAND, D0, DAYS, ENVIRONMENT, definition, refused, rows

DAY = f"/indices/X/{DAYS[8]}"
PATHS = ("/", "/indices/X", DAY, f"{DAY}/proof", f"{DAY}/delivery", "/indices/X/ticks")
PATHS += ("/cases", "/cases/X-1", "/commits", "/commits/1", "/history?security=A", "/import")


@pytest.fixture(autouse=True)
def pending_case(office):
    office.desk.correct(actions=split(), reason="Private words")


def test_without_the_secret_nothing_is_shown_or_recorded(office):
    link = office.on_database()
    stranger = Person(link)
    for path in (*PATHS, "/?secret=", "/?secret=wrong", "/?secret=%FF", "/indices/NONE"):
        page = stranger.get(path)
        assert (page.status, "is locked" in page.text, "750" in page.text) == (401, True, False)
    assert stranger.post("/cases/X-1", {"decision": "waive", "reason": "x"}).status == 401
    assert stranger.post("/sign-in", {"token": "any"}).status == 401
    opened = stranger.get(link)
    assert (opened.status, link.partition("=")[2] in opened.html) == (200, False)
    assert "HttpOnly" in opened.headers["Set-Cookie"]
    assert {stranger.get(path).status for path in PATHS} == {200, 204}


def test_a_server_that_asks_for_no_token_gets_the_secret_link_too(office):
    link = office.through_server()
    assert [Person(link).get(url).status for url in ("/", link)] == [401, 200]


@pytest.mark.parametrize(
    ("roles", "limits", "denied"),
    [
        (["operator"], {}, []),
        (["reader"], {}, ["/import"]),
        (
            ["reader"],
            {"indices": ["X"]},
            ["/commits", "/commits/1", "/history?security=A", "/import"],
        ),
        (["reader"], {"published_only": True}, [f"{DAY}/proof", f"{DAY}/delivery", *PATHS[6:]]),
        (["feed"], {}, list(PATHS[1:-1])),
    ],
)
def test_each_token_sees_what_it_allows_and_is_offered_no_more(office, roles, limits, denied):
    person = office.person(*roles, **limits)
    pages = {path: person.get(path) for path in PATHS}
    assert [path for path, page in pages.items() if page.status == 403] == denied
    offered = {link for page in pages.values() if page.status == 200 for link in page.links}
    assert [link for link in sorted(offered) if person.get(link).status == 403] == []
    assert "Record the decision" not in pages["/cases/X-1"].text
    if limits:
        assert not any("Private words" in page.text for page in pages.values())
    if limits.get("published_only"):  # 1000 is also the first two closes, but not the last.
        assert ("750.00" in pages[DAY].text, "1,000" in pages[DAY].text) == (True, False)


def test_a_reader_of_one_index_learns_nothing_of_another_or_of_what_is_not_announced(office):
    office.ledger.record(
        definitions=[definition("SECRET")],
        rebalances=rows("index date security", ("SECRET", D0, "B")),
        changes=rows("index date security change", ("X", DAYS[20], "C", "add")),
    )
    person = office.person("reader", indices=["X", "LATER"])
    assert ("X 750.00" in (text := person.get("/").text), "SECRET" in text) == (True, False)
    assert person.get("/indices/SECRET").status == 403
    assert "change X C" not in person.get("/indices/X").text
    assert "change X C" in office.person("reader", name="bob").get("/indices/X").text


def test_the_server_refuses_a_decision_that_the_page_did_not_offer(office):
    form = office.person("committee", name="bob").get("/cases/X-1").form
    reader = office.person("reader")
    form["form_token"] = reader.get("/").form["form_token"]
    page = reader.post("/cases/X-1", form | {"decision": "waive", "reason": "Mine"})
    assert (page.status, "lacks the role committee" in page.text) == (403, True)


def test_another_site_can_neither_send_a_form_nor_borrow_the_address(office):
    person = office.owner()
    page = person.get("/cases/X-1")
    form = page.form | {"decision": "waive", "reason": "Theirs"}
    assert "default-src 'none'" in page.headers["Content-Security-Policy"]
    assert person.post(page.url, form | {"form_token": ""}).status == 403
    for headers in ({"Origin": "http://127.0.0.1:1"}, {"Sec-Fetch-Site": "same-site"}):
        assert person.post(page.url, form, **headers).status == 403
    for host in ("rebound.invalid", "127.0.0.1.invalid", "[", ""):
        assert person.get("/", Host=host).status == 421
    assert office.desk.statuses() == ["pending"]
    assert person.post(page.url, form).status == 200


def test_signing_in_leads_to_the_shared_link_and_never_elsewhere(office):
    token, person = office.token("reader"), Person(office.through_server())
    door = person.get("/cases/X-1?series=net-USD")
    for wrong in ("", "il_wrong"):
        assert person.post("/sign-in", door.form | {"token": wrong}).status == 401
    page = person.post("/sign-in", door.form | {"token": token})
    assert (page.url, token in page.html) == (door.url, False)
    for elsewhere in ("//127.0.0.1:1/", "/\\127.0.0.1:1", "http://127.0.0.1:1/"):
        assert person.post("/sign-in", {"token": token, "next": elsewhere}).url == person.link
    assert person.post("/sign-out", person.get("/").form).status == 401


def test_a_session_ends_with_its_token_or_when_idle_and_the_reason_is_handed_back(
    office, monkeypatch
):
    person = office.person("committee")
    page = person.get("/cases/X-1")
    database = office.stack.enter_context(closing(Context(str(office.db)))).store.database
    [token] = tokens.by_hash(database).values()
    tokens.revoke(database, token.id, office.clock())
    other = office.person("reader", name="bob")  # A new token makes the server read them again.
    door = person.send(page, decision="waive", reason="My long reason")
    assert (door.status, "revoked" in door.text, "My long reason" in door.text) == (401, True, True)
    monkeypatch.setattr(sessions, "IDLE_S", 0)
    assert other.get("/").status == 401


def test_beyond_loopback_it_needs_tls_and_tokens(office, tmp_path):
    """It refuses before it binds, so nothing here listens beyond loopback."""
    files = issue(tmp_path)
    tls = {"tls_cert": files["server.pem"], "tls_key": files["server.key"]}
    with refused("INSECURE", "--server"), running(office.ledger, "0.0.0.0:0", **tls):
        pass
    token, link = office.token("reader"), office.through_server(**tls)
    with (
        access_through(office.connect) as access,
        refused("INSECURE", "--tls-cert"),
        running(access, "0.0.0.0:0"),
    ):
        pass
    person = Person(link, ssl.create_default_context(cafile=files["ca.pem"]))
    assert link.startswith("https://")
    assert "X 750.00" in person.post("/sign-in", {"token": token}).text


@pytest.mark.slow
def test_the_command_prints_its_link_first_and_stops_on_sigterm(office):
    words = [*COMMAND, "--db", office.db, "console", "--listen", "127.0.0.1:0"]
    with subprocess.Popen(words, stdout=subprocess.PIPE, text=True, env=ENVIRONMENT) as process:
        try:
            link = process.stdout.readline().split()[-1]
            assert "X 750.00" in Person(link).get(link).text
            process.send_signal(signal.SIGTERM)
            assert process.wait(30) == 0
        finally:
            process.kill()
