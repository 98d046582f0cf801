"""What the pages say. The levels are worked out in `operating`."""

from io import BytesIO
from zipfile import ZipFile

import pytest

from indexledger import Ledger
from indexledger.console.serving import running
from tests.indexledger.console.office import Person
from tests.projections.official.operating import calendar, split
from tests.support import D0, DAYS, action, closes, definition, rows


def test_today_shows_the_published_close_and_what_waits(office):
    office.desk.correct(actions=split())
    office.desk.trade(9, A=60, B=100)
    page = office.owner().get("/")
    assert f"X 825.00 +75.00 (+10.00%) {DAYS[9]}" in page.section("indices")
    concern = "Pending case X-1 It was published up to 2,500.00 bp wrong on 7 trading days"
    assert concern in page.section("concerns")


def test_today_is_searched_and_paged_and_marks_a_close_that_is_not_official(office):
    ids = [f"I{n:02}" for n in range(30)]
    office.ledger.record(
        definitions=[definition(id, name=f"Number {id[1:]}") for id in ids],
        rebalances=rows("index date security", *((id, D0, "B") for id in ids)),
    )
    person = office.owner()
    assert "1 to 25 of 31" in person.get("/").section("indices")
    second = person.get("/?indices_page=99").section("indices")
    assert ("I25 not published 1,000.00" in second, "I24" in second) == (True, False)
    found = person.get("/?find=number+07").section("indices")
    assert ("I07" in found, "I08" in found) == (True, False)


def test_an_index_has_its_three_records_members_divisors_and_coming_events(office):
    office.desk.correct(actions=split())
    office.desk.correct(prices=closes(DAYS[8], B=110))
    office.ledger.record(actions=[action("B", "dividend", DAYS[12], amount=2)])
    page = office.owner().get("/indices/X?by=currency")
    assert f"{DAYS[8]} 750.00 800.00 1,050.00" in page.section("closes")
    assert all(f'class="line {s}"' in page.html for s in ("original", "published", "calculated"))
    assert "B 52.381% 110 USD 100 A 47.619% 50 USD 200" in page.section("members")  # 11 : 10.
    assert "USD 2 100.000%" in page.section("groups")
    assert f"{D0} — 20" in page.section("divisors")
    assert f"dividend B {DAYS[12]} (amount 2)" in page.section("coming")


def test_a_day_under_a_case_shows_the_holdings_behind_the_published_close(office):
    office.desk.correct(actions=split())
    typo = office.desk.correct(prices=closes(DAYS[8], B=110), reason="A typo in B")
    person = office.owner()
    page = person.get(f"/indices/X/{DAYS[8]}")
    assert "Published 800.00 +50.00" in page.text
    assert "not the calculated one, because a case is not restated. X-1" in page.text
    assert "market value 16000 / 20 = 800" in page.section("arithmetic")
    assert "A 100 " in page.section("members")  # Not the 200 shares after the split.
    assert "B +50.0000" in page.section("contributions")
    first = person.get(f"/indices/X/{DAYS[8]}?version=1")
    assert "market value 15000 / 20 = 750" in first.section("arithmetic")
    [download] = (link for link in first.links if "/delivery" in link)
    assert person.get(download).headers["Content-Disposition"].endswith("-v1.zip")

    price = office.ledger.history("B", kind="prices", start=DAYS[8])[-1].position
    assert f"/commits/{price}" in page.links
    commit = person.get(f"/commits/{price}").text
    assert (f"Commit {typo.position}" in commit, "A typo in B" in commit) == (True, True)


def test_a_close_is_proved_and_its_delivery_is_the_ledgers(office, tmp_path):
    person, day = office.owner(), f"/indices/X/{DAYS[8]}"
    assert "Proved. Every version" in person.get(f"{day}/proof").text
    office.ledger.deliver(tmp_path / "own", "X", on=DAYS[8])
    archive = ZipFile(BytesIO(person.get(f"{day}/delivery").body))
    own = {path.name: path.read_bytes() for path in (tmp_path / "own").iterdir()}
    assert {name: archive.read(name) for name in archive.namelist()} == own


def test_a_close_that_does_not_replay_is_never_called_proved(office, monkeypatch):
    monkeypatch.setattr("indexledger_projections.official.proof.Replayed.matches", False)
    person, day = office.owner(), f"/indices/X/{DAYS[8]}"
    assert "Not proved. 3 of the 3" in person.get(f"{day}/proof").text
    assert "does not replay" in person.get(day).text


def test_days_that_are_unpublished_withdrawn_or_closed(office):
    office.desk.correct(calendars=calendar(DAYS[7], False))
    office.ledger.record(prices=closes(DAYS[9], A=60, B=100))
    person = office.owner()
    unpublished = person.get(f"/indices/X/{DAYS[9]}")
    assert "Published not yet Calculated from all that is known 800.00" in unpublished.text
    assert "Prove" not in unpublished.text
    assert "close 60" in person.get(f"/history?security=A&on={DAYS[9]}").text
    assert "Published withdrawn" in person.get(f"/indices/X/{DAYS[7]}").text
    saturday = person.get("/indices/X/2024-01-06")
    assert (saturday.status, "previous one is on 2024-01-05" in saturday.text) == (404, True)


def test_a_case_shows_what_each_decision_would_publish(office):
    office.desk.correct(actions=split())
    person = office.owner()
    levels = person.get("/cases/X-1").section("levels")
    assert "Restate Fix forward Waive Next close, if prices stay 1,000.00 1,000.00 750.00" in levels
    assert f"{DAYS[2]} 750.00 1,000.00 750.00 750.00" in levels

    office.desk.decide(1, "fix-forward")
    office.desk.trade(9, A=60, B=100)
    again = person.get("/cases/X-1").section("levels")
    assert f"{DAYS[9]} 1,100.00 1,100.00 825.00" in again  # Waiving would now replace it.
    assert "Waive Take the fix-forward back" in person.get("/cases/X-1").text
    assert "includes a jump" in person.get(f"/indices/X/{DAYS[9]}").text

    office.desk.decide(1, "waive")
    office.ledger.record(prices=closes(DAYS[10], A=60, B=100))
    assert "will be published can differ" in person.get(f"/indices/X/{DAYS[10]}").text


def test_the_past_is_plain_on_every_page_and_every_link_stays_in_it(office):
    then = office.desk.correct(actions=split()).position
    office.desk.wait_until(9)
    office.desk.decide(1, "restate")
    person = office.owner()
    for path in ("/", "/indices/X", f"/indices/X/{DAYS[8]}", "/cases/X-1", "/cases", "/commits"):
        page = person.get(f"{path}?known_at={then}")
        assert f"The past. As known at position {then}" in page.text
        assert [link for link in page.links if "known_at=" not in link] == [path]  # Back to now.
        assert 'name="digest"' not in page.html
        assert "The past." not in person.get(path).text
    for known_at in (then, f"{DAYS[8]}+23:00", DAYS[8], f"{DAYS[9]}T00:30%2B01:00"):
        assert "X 750.00" in person.get(f"/?known_at={known_at}").section("indices")
    assert "X 1,000.00" in person.get("/").section("indices")


@pytest.mark.parametrize(
    ("path", "status", "words"),
    [
        ("/indices/x", 404, "Did you mean X?"),
        ("/indices/X/yesterday", 400, "like 2024-01-31"),
        ("/indices/X/0001-01-01", 400, "like 2024-01-31"),
        ("/indices/X?series=net-JPY", 404, "Use price-USD"),
        ("/indices/X?by=colour", 200, "No security has the attribute"),
        ("/indices/X?span=x&members_page=%C2%B2", 200, "Members"),
        ("/indices/X?known_at=0", 404, "no index X at position 0"),
        ("/cases/X-9", 404, "X-9"),
        ("/?known_at=2", 404, "inside a commit"),
        ("/?known_at=99999", 404, "beyond the head"),
        ("/?known_at=soon", 400, "must be a position"),
        ("/commits/99999999999999999999", 400, "no position"),
        ("/commits/999", 404, "no event"),
        ("/history", 404, "security"),
        ("/import/nothing", 404, "Upload them again"),
        ("/indices/X/reviews/2024-01-05", 409, "rulebook"),
        ("/no/such/page", 404, "no such page"),
    ],
)
def test_a_bad_link_gets_a_plain_message(office, path, status, words):
    page = office.owner().get(path)
    assert (page.status, words in page.text, "As known at" in page.text) == (status, True, True)


def test_a_gap_costs_only_what_lies_beyond_it(office):
    office.ledger.record(
        securities=rows("security currency country", ("N", "USD", "US")),
        changes=rows("index date security change", ("X", DAYS[9], "N", "add")),
        prices=closes(DAYS[9], A=50, B=100) + closes(DAYS[10], A=50, B=100),
    )
    office.desk.wait_until(10)
    person = office.owner()
    assert "Gap X" in person.get("/").section("concerns")
    page = person.get("/indices/X")
    assert (page.status, "cannot be calculated" in page.text) == (200, True)
    assert "Published 750.00" in person.get(f"/indices/X/{DAYS[8]}").text


def test_an_id_with_a_slash_has_its_pages(office):
    id = "S&P/TSX 60?"
    members = rows("index date security", (id, D0, "B"))
    office.ledger.record(definitions=[definition(id)], rebalances=members)
    person = office.owner()
    links = [link for link in person.get("/").links if "TSX" in link]
    assert {person.get(link).status for link in links} == {200}
    assert f"{id} on {DAYS[8]}" in person.get(links[-1]).text


def test_a_console_without_a_ledger_says_so_and_creates_none(tmp_path):
    with Ledger(tmp_path / "typo.db") as ledger, running(ledger) as link:
        page = Person(link).get(link)
    assert (page.status, "typo.db" in page.text) == (200, True)
    assert not list(tmp_path.iterdir())
