"""A and B hold 100 shares each and the divisor is 20, so the level is 5 times (A + B)."""

import re
from contextlib import closing
from html import unescape

import pytest

from indexledger import Ledger
from indexledger.engine.context import Context
from indexledger.report.charts import thinned
from indexledger.server.serving import in_background
from tests.support import (
    D0,
    D1,
    D2,
    D3,
    DAYS,
    action,
    closes,
    definition,
    refused,
    rows,
    two_stocks,
)

HOSTILE = (
    '</title></style><script>alert(1)</script><img src="x.png" onerror=alert(2)> {{ 7*7 }} &lt;'
)


def publish_flat(ledger, days, **keys):
    prices = [row for day in days for row in closes(day, A=100, B=100)]
    ledger.record(**two_stocks(variants=["price"], **keys))
    ledger.record(prices=prices)
    ledger.publish(through=days[-1])


@pytest.fixture
def corrected(ledger):
    """X-1 is restated at once: 1000 becomes 1050. X-2 is pending: 1000 should have been 800."""
    publish_flat(ledger, DAYS[1:11])
    ledger.record(prices=closes(DAYS[9], A=110), reason="Late print", discovered=DAYS[10])
    ledger.record(prices=closes(D2, B=60), reason="Wrong feed", discovered=DAYS[10])
    return ledger


@pytest.fixture
def write(tmp_path):
    def html(ledger, index="X", **options):
        ledger.report(tmp_path / "report.html", index, **options)
        return (tmp_path / "report.html").read_text(encoding="utf-8")

    return html


def text(html, section=""):
    """What a reader sees, with one space between cells."""
    if section:
        html = re.search(f'<section id="{section}".*?</section>', html, re.DOTALL)[0]
    html = re.sub(r"</?(b|bdi|span|code)\b[^>]*>", "", html.split("</head>")[-1])
    return " ".join(unescape(re.sub(r"<[^>]*>", " ", html)).split())


def test_levels_are_compared_with_the_calculated_ones(corrected, write):
    html, head = write(corrected), corrected.head()
    assert f"position {head.position} of the ledger, recorded 2024-12-02 12:00:00" in text(html)
    assert head.hash in html
    assert "11 Days published 1 Days restated 1 Days still in error 2 Correction" in text(html)
    assert "Price, USD 2024-01-15 1,000.00 1 1 +2,500.00 +2,500.00" in text(html, "levels")
    assert "X-1" in text(html, "levels") and "Error, bp" in text(html, "levels")


@pytest.mark.parametrize(
    ("decision", "words"),
    [("restate", "Restate."), ("fix-forward", "Fix forward."), ("waive", "Waive.")],
)
def test_each_case_shows_its_errors_and_its_decision(corrected, write, decision, words):
    cases = text(write(corrected), "cases")
    assert "X-1 restated 2024-01-12 2024-01-15 1 476.19 yes" in cases
    assert "X-2 pending 2024-01-03 2024-01-15 8 2,500.00 yes" in cases
    assert "2024-01-12 1,000.00 1,050.00 -476.19" in cases
    assert "2024-01-03 1,000.00 800.00 +2,500.00" in cases
    corrected.decide("X-2", decision, reason="Minute 12")
    html = write(corrected)
    assert re.search(f"Decision {words}.* Decided by operator.* Minute 12", text(html, "cases"))
    assert ("X-2" in text(html, "notices")) == (decision == "restate")


def test_divisor_changes_name_their_causes_and_weights_add_up(ledger, write):
    ledger.record(**two_stocks())
    ledger.record(prices=closes(D1, A=90, B=110), actions=[action("A", "dividend", amount=10)])
    html = write(ledger)
    assert re.search(r"2024-01-02 20 19 -500.00 [^[]*dividend", text(html, "divisors"))
    assert "2024-01-02 20 19.3 -350.00" in text(html, "divisors")
    assert "B 100 110 USD 1 55.00% A 100 90 USD 1 45.00%" in text(html, "weights")
    assert "No close of this period has been published" in text(html)
    assert "No correction has affected" in text(html)


def test_a_notice_keeps_the_closes_of_its_own_restatement(corrected, write):
    notice = text(write(corrected, notice="X-1"))
    assert "2024-01-12 1,000.00 1,050.00 -476.19" in notice and "Late print" in notice
    assert "operator" not in notice and "X-2" not in notice and "later restatement" not in notice
    corrected.record(prices=closes(DAYS[9], A=120), reason="Again", discovered=DAYS[10])
    notice = text(write(corrected, notice="X-1"))
    assert "1,000.00 1,050.00" in notice and "later restatement" in notice
    assert "2024-01-12 1,050.00 1,100.00 -454.55" in text(write(corrected, notice="X-3"))


def test_a_withdrawn_close_is_in_the_notice(ledger, write):
    publish_flat(ledger, [D1, D2, D3])
    closure = rows("calendar date open", ("weekdays", D2, "false"))
    ledger.record(calendars=closure, reason="Storm", discovered=D3)
    assert "2024-01-03 1,000.00 no close" in text(write(ledger), "notices")


def test_what_cannot_be_reported_is_refused(corrected, write, tmp_path):
    corrected.record(definitions=[definition("Y")])
    with refused("NOT_RESTATED", "X-2 is pending"):
        write(corrected, notice="X-2")
    with refused("UNKNOWN_CASE", "X-9"):
        write(corrected, notice="X-9")
    with refused("BAD_ARGUMENT", "a case of X, not of Y"):
        write(corrected, "Y", notice="X-1")
    with refused("BAD_ARGUMENT", "--from"):
        write(corrected, notice="X-1", start=D1)
    with refused("UNKNOWN_INDEX"):
        write(corrected, "Z")
    with refused("DATE_OUT_OF_RANGE"):
        write(corrected, start=DAYS[50])
    assert not (tmp_path / "report.html").exists()


def test_a_period_leaves_out_other_cases_and_says_so(corrected, write):
    cases = text(write(corrected, start=D1, end=D3), "cases")
    assert "X-2" in cases and "X-1" not in cases and "Outside this period: 1 case." in cases
    assert "1 Days published" in text(write(corrected, start=D0, end=D0))
    assert "0 Days published" in text(write(corrected, start="2024-01-06", end="2024-01-07"))


def test_a_gap_is_stated(ledger, write):
    publish_flat(ledger, [D1])
    ledger.record(
        definitions=[definition("EMPTY")],
        securities=rows("security currency country", ("E", "EUR", "DE")),
        shares=rows("date security shares", (D0, "E", 100)),
        prices=closes(D2, A=100, B=100, E=10) + closes(D3, A=100, B=100, E=10),
        rebalances=rows("index date security", ("X", D2, "A"), ("X", D2, "E")),
    )
    page = text(write(ledger))
    assert "The calculation has a gap. X cannot be calculated from" in page and "50.00%" in page
    for page in (text(write(ledger, "EMPTY")), text(write(ledger, start=D3))):
        assert "has a gap" in page and "there are no weights" in page


def test_a_long_table_keeps_its_worst_day_and_names_the_command_for_the_rest(ledger, write):
    publish_flat(ledger, DAYS[1:70])
    prices = [row for day in DAYS[1:61] for row in closes(day, A=60 if day == DAYS[30] else 99)]
    ledger.record(prices=prices, reason="Wrong feed", discovered=DAYS[69])
    position = ledger.decide("X-1", "restate", reason="Material").position
    cases = text(write(ledger), "cases")
    assert f"{DAYS[30]} 1,000.00 800.00" in cases and str(DAYS[29]) not in cases
    assert "30 of 60 days" in cases and f"indexledger case X-1 --known-at {position}" in cases
    assert text(write(ledger, notice="X-1")).count("1,000.00 995.00") == 59


def test_thinning_keeps_the_extremes():
    pixels = [(n / 100, {1234: -7.0, 1235: 9.0}.get(n, n % 3)) for n in range(5000)]
    kept = thinned(pixels)
    assert len(kept) <= 4 * 50
    assert {pixels[0], pixels[1234], pixels[1235], pixels[-1]} <= set(kept)


def test_one_position_gives_the_same_bytes_later_and_over_grpc(corrected, write, tmp_path):
    first, position = write(corrected), corrected.head().position
    corrected.decide("X-2", "restate", reason="Material")
    with (
        closing(Context(str(tmp_path / "ledger.db"))) as context,
        in_background(context) as address,
        Ledger(server=address) as remote,
    ):
        assert write(remote, known_at=position) == first
        assert write(remote) == write(corrected) != first
        with refused("UNKNOWN_CASE"):
            write(remote, notice="X-9")


@pytest.mark.slow
def test_in_a_browser_text_stays_text_nothing_is_fetched_and_it_prints(browser, tmp_path, clock):
    with Ledger(tmp_path / "ledger.db", actor="<i>operator</i>", clock=clock) as ledger:
        publish_flat(ledger, DAYS[1:11], name=HOSTILE)
        named = rows("security currency country name", ("A", "USD", "US", HOSTILE))
        ledger.record(securities=named, reason="Renamed")
        ledger.record(prices=closes(D2, B=60), reason=HOSTILE, discovered=DAYS[10])
        ledger.decide("X-1", "restate", reason=f"{HOSTILE}\u202e")
        ledger.report(tmp_path / "report.html", "X")
        ledger.report(tmp_path / "notice.html", "X", notice="X-1")

    page, problems, requests = browser.new_page(offline=True), [], []
    for event in ("console", "pageerror", "dialog"):
        page.on(event, lambda problem: problems.append(problem))
    page.on("request", lambda request: requests.append(request.url))
    urls = [(tmp_path / name).as_uri() for name in ("notice.html", "report.html")]
    for url in urls:
        page.goto(url)
        assert page.inner_text("h1") == HOSTILE
        assert HOSTILE in page.inner_text(".notice dl")
        assert page.locator("script, img, i").count() == 0
        assert page.pdf().startswith(b"%PDF")
    assert HOSTILE in page.inner_text("#weights")
    assert f"{HOSTILE}\\u202e" in page.inner_text("#cases")
    assert "<i>operator</i>" in page.inner_text("#cases")
    line = page.locator("#levels .chart .published").first
    assert line.bounding_box()["width"] > 500
    assert line.evaluate("line => getComputedStyle(line).fill") == "none"  # The style was allowed.
    assert (problems, requests) == ([], urls)
