"""Imports, decisions and reviews: recorded as previewed, and once."""

from concurrent.futures import ThreadPoolExecutor

import pytest

from indexledger import Ledger, Unavailable
from indexledger.cli.demo.starter import write_starter
from tests.faults.waiting import until
from tests.indexledger.console.office import SPLIT
from tests.projections.official.operating import split
from tests.projections.reviews.markets import QCRD, attributes
from tests.support import DAYS, closes, definition, levels

TYPO = ("prices.csv", f"date,security,close\n{DAYS[8]},B,110\n")


def test_an_import_is_previewed_and_then_recorded_once_however_often_it_is_sent(office):
    person, commits = office.owner(), len(office.ledger.log())
    preview = person.upload(TYPO)
    assert f"X {DAYS[8]} 750.00 800.00 -625.00 restated Price, USD" in preview.text
    assert len(office.ledger.log()) == commits

    refused = person.send(preview, reason=" ")
    assert (refused.status, "prices.csv, line 2" in refused.text) == (409, True)
    assert "indexledger-upload" not in refused.html
    with ThreadPoolExecutor(3) as clicks:
        pages = list(clicks.map(lambda _: person.send(preview, reason="Typo"), range(3)))
    pages.append(person.send(preview, reason="Typo"))
    head = office.ledger.head()
    assert {(p.status, p.url.rpartition("/")[2]) for p in pages} == {(200, str(head.position))}
    assert (len(office.ledger.log()), head.reason) == (commits + 1, "Typo")
    assert levels(office.ledger, published=True)[-1] == "800.00"


def test_an_import_whose_effect_changed_is_shown_again_with_its_reason_kept(office):
    person = office.owner()
    preview = person.upload(TYPO)
    head = office.desk.correct(prices=closes(DAYS[8], A=60)).position
    again = person.send(preview, reason="My long reason")
    assert (again.status, office.ledger.head().position) == (409, head)
    assert all(words in again.text for words in ("another effect", "800.00 850.00", "My long"))

    office.ledger.record(prices=closes(DAYS[8], C=70))  # An outsider changes nothing.
    assert "Recorded at position" in person.send(again, reason="Typo").text
    assert levels(office.ledger, published=True)[-1] == "850.00"


def test_a_preview_that_has_aged_past_the_window_is_shown_again(office):
    person = office.owner()
    preview = person.upload(("prices.csv", f"date,security,close\n{DAYS[3]},B,110\n"))
    assert "X-1 restated" in preview.text
    office.desk.wait_until(9)
    again = person.send(preview, reason="Typo")
    assert (again.status, "X-1 pending" in again.text) == (409, True)


def test_a_commit_between_the_last_preview_and_the_record_is_noticed(office, monkeypatch):
    person, real = office.owner(), Ledger.import_files
    preview = person.upload(TYPO)

    def overtaken(ledger, *paths, **arguments):
        if not arguments.get("dry_run"):
            office.desk.correct(prices=closes(DAYS[8], A=60))
        return real(ledger, *paths, **arguments)

    monkeypatch.setattr(Ledger, "import_files", overtaken)
    assert person.send(preview, reason="Typo").status == 409
    assert levels(office.ledger, published=True)[-1] == "800.00"  # A's 60 alone.


def test_a_file_that_leaves_something_open_is_settled_by_an_option(office):
    person = office.owner()
    unclear = person.upload(("B.csv", "Date;Kurs\n11/01/2024;110\n"))
    assert (unclear.status, "Record exactly" in unclear.text) == (400, False)
    preview = person.get(f"{unclear.url}?kind=prices&date_order=dmy&columns=close%3DKurs")
    assert "B.csv" in preview.section("reading")
    person.send(preview, reason="Typo")
    assert levels(office.ledger, published=True)[-1] == "800.00"


def test_an_upload_stays_in_its_folder_and_reads_nothing_outside_it(office, tmp_path):
    person = office.owner()
    assert "prices.csv 37 bytes" in person.upload((f"../../{TYPO[0]}", TYPO[1])).text
    assert "Two files are named prices.csv" in person.upload(TYPO, TYPO).text
    assert "No file was chosen" in person.upload().text
    (tmp_path / "private.toml").write_text("secret_key = 1")
    page = person.upload(("y.toml", definition("Y", rulebook=str(tmp_path / "private.toml"))))
    assert ("not among the uploaded" in page.text, "secret_key" in page.text) == (True, False)


def test_an_upload_has_the_imports_limit(office, monkeypatch):
    monkeypatch.setenv("INDEXLEDGER_MAX_IMPORT_MB", "1")
    page = office.owner().upload(("prices.csv", "x" * 2**20))
    assert (page.status, "more than the 1 MiB" in page.text) == (413, True)


def test_one_person_cannot_see_anothers_upload(office):
    preview = office.person("operator").upload(TYPO)
    assert office.person("operator", name="bob").get(preview.url).status == 404


def test_a_decision_whose_effect_changed_is_shown_again(office):
    office.desk.correct(actions=split())
    person = office.owner()
    page = person.get("/cases/X-1")
    office.desk.trade(9, A=60, B=100)
    again = person.send(page, decision="restate", reason="Material")
    assert (again.status, office.desk.statuses()) == (409, ["pending"])
    assert f"{DAYS[9]} 825.00 1,100.00" in again.text
    for _ in range(2):
        assert "X-1 is restated" in person.send(again, decision="restate", reason="Material").text
    assert "already recorded" in person.send(again, decision="waive", reason="Material").text
    assert sum(commit.reason == "Material" for commit in office.ledger.log()) == 1


def test_a_pinned_page_sends_its_form_to_the_present(office):
    head = office.desk.correct(actions=split()).position
    assert (
        'method="post" action="/cases/X-1"'
        in office.owner().get(f"/cases/X-1?known_at={head}").html
    )


def test_a_reason_survives_a_case_that_someone_else_closed(office):
    office.desk.correct(actions=split())
    person = office.owner()
    page = person.get("/cases/X-1")
    office.desk.decide(1, "restate")
    again = person.send(page, decision="waive", reason="My long reason")
    assert (again.status, "My long reason" in again.text) == (409, True)


def test_a_lost_server_is_a_message_and_the_form_can_be_sent_again(office):
    office.desk.correct(actions=split())
    person = office.person("committee")
    page = person.get("/cases/X-1")
    office.server.close()
    assert person.get("/").status == 503
    lost = person.send(page, decision="waive", reason="My long reason")
    assert (lost.status, "My long reason" in lost.text, lost.form["decision"]) == (
        503,
        True,
        "waive",
    )
    office.start_server()
    until(lambda: person.get("/").status == 200, "the server")
    assert "X-1 is waived" in person.send(lost, reason="My long reason").text


def test_an_answer_that_was_lost_is_not_recorded_twice_or_denied(office, monkeypatch):
    person, real = office.owner(), Ledger.import_files
    preview = person.upload(("actions.csv", SPLIT))

    def cut_off(ledger, *paths, **arguments):
        receipt = real(ledger, *paths, **arguments)
        if receipt.recorded:
            raise Unavailable("SERVER_UNAVAILABLE", "The link dropped.")
        return receipt

    with monkeypatch.context() as patch:
        patch.setattr(Ledger, "import_files", cut_off)
        lost = person.send(preview, reason="Missed")
    assert (lost.status, lost.form["key"]) == (503, preview.form["key"])
    assert "Case X-1 is pending" in person.send(lost, reason="Missed").text
    assert office.desk.statuses() == ["pending"]


@pytest.fixture
def reviewed(empty_office):
    """A and B score best. X holds B and C."""
    scores = {s: {"smartview_score": n} for s, n in (("A", 90), ("B", 80), ("C", 70))}
    QCRD.record(empty_office.ledger, scores, "steps.rank.top = 2", members="BC")
    return empty_office


def test_a_review_is_explained_applied_and_kept_when_it_goes_out_of_date(reviewed):
    person, path = reviewed.owner(), f"/indices/X/reviews/{QCRD.on}"
    assert path in person.get("/?kind=review_due").links
    page = person.get(path)
    assert page.section("entrants").startswith("Entrants Security Deciding rule Figure Why A ")
    assert "C rank 70" in page.section("leavers")
    assert "A 50.000% 50.000%" in page.section("weights")
    assert all(w in page.section("proforma") for w in ("A entering 50.000%", "C leaving 0.000%"))
    applied = person.send(page, action="apply", reason="")
    assert ("Recorded at" in applied.text, "Apply this" in applied.text) == (True, False)
    assert {row.security for row in reviewed.ledger.proforma("X") if row.weight} == {"A", "B"}

    reviewed.ledger.record(attributes=attributes("2024-04-01", C={"smartview_score": 85}))
    page = person.get(path)
    assert "out of date" in page.text
    assert "B 0.000% 0.000% 50.000%" in page.section("weights")  # Recorded, but no longer chosen.
    assert "accepted" in person.send(page, action="accept", reason="Announced already").text


def test_a_review_whose_result_changed_is_shown_again(reviewed):
    person = reviewed.owner()
    page = person.get(f"/indices/X/reviews/{QCRD.on}")
    scored = reviewed.ledger.record(attributes=attributes("2024-04-01", C={"smartview_score": 85}))
    again = person.send(page, action="apply", reason="")
    assert (again.status, reviewed.ledger.head().position) == (409, scored.position)
    assert "B rank 80" in again.section("leavers")


def test_the_first_import_starts_the_ledger(empty_office, tmp_path):
    write_starter(tmp_path / "starter")
    files = [path for path in (tmp_path / "starter").iterdir() if path.suffix != ".md"]
    person = empty_office.owner()
    preview = person.upload(*((path.name, path.read_text()) for path in files))
    assert "Recorded at position" in person.send(preview, reason="").text
    assert "MYINDEX not published 1,018.50" in person.get("/").text
