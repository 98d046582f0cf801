"""The console in Chromium."""

import pytest
from axe_playwright_python.sync_playwright import Axe
from playwright.sync_api import expect

from tests.indexledger.console.office import HOSTILE, SPLIT
from tests.live_support import HOURS, Day, at, trade
from tests.projections.official.operating import split
from tests.projections.reviews.markets import QCRD
from tests.support import DAYS, closes, definition, rows, two_stocks

pytestmark = pytest.mark.slow
PHONE = {"width": 375, "height": 700}
expect.set_options(timeout=30_000)


def open_tab(browser, link, **options):
    """It notes any dialog, script error, breach of the policy, or request to another site."""
    tab = browser.new_context(**options).new_page()
    tab.problems, site = [], link.partition("?")[0]
    tab.on("dialog", lambda dialog: tab.problems.append(dialog))
    tab.on("pageerror", lambda error: tab.problems.append(error))
    tab.on("console", lambda line: "Policy" in line.text and tab.problems.append(line.text))
    tab.on("request", lambda sent: sent.url.startswith(site) or tab.problems.append(sent.url))
    tab.goto(link)
    return tab


def signed_in(browser, office, *roles, **token):
    secret = office.token(*roles, **token)
    tab = open_tab(browser, office.through_server())
    tab.get_by_label("Your token").fill(secret)
    tab.get_by_role("button", name="Sign in").click()
    expect(tab.locator("h1")).to_have_text("Today")
    return tab


def follow(tab, name):
    tab.get_by_role("link", name=name, exact=True).first.click()


def upload(tab, name, text):
    follow(tab, "Import")
    file = {"name": name, "mimeType": "text/csv", "buffer": text.encode()}
    tab.get_by_label("Drop files here").set_input_files(file)
    tab.get_by_role("button", name="Preview").click()
    expect(tab.locator("h1")).to_have_text("Preview")


def decide(tab, decision, reason):
    tab.get_by_role("radio", name=decision).check()
    tab.get_by_label("Reason").fill(reason)
    tab.get_by_role("button", name="Record the decision").dblclick()


def test_a_correction_is_imported_decided_by_another_seen_in_the_past_and_proved(browser, office):
    ann = signed_in(browser, office, "operator", "committee")
    upload(ann, "actions.csv", SPLIT)
    expect(ann.locator("#effect")).to_contain_text("X-1")
    expect(ann.locator("#effect tr", has_text=str(DAYS[3])).first).to_contain_text("1,000.00")
    ann.get_by_label("Reason").fill("The split was missed")
    ann.get_by_role("button", name="Record exactly this").dblclick()
    expect(ann.get_by_role("status")).to_contain_text("Case X-1 is pending")
    pending = office.ledger.head().position

    follow(ann, "X-1")
    decide(ann, "Restate", "I am sure")
    expect(ann.get_by_role("alert")).to_contain_text("someone else must decide it")
    expect(ann.get_by_label("Reason")).to_have_value("I am sure")
    expect(ann.get_by_role("radio", name="Restate")).to_be_checked()

    bob = signed_in(browser, office, "committee", name="bob")
    follow(bob, "X-1")
    decide(bob, "Restate", "Material")
    expect(bob.locator("h1")).to_have_text("X-1 restated")
    commits = [(c.actor, c.reason) for c in office.ledger.log()][-2:]
    assert commits == [("ann", "The split was missed"), ("bob", "Material")]

    follow(bob, str(DAYS[8]))
    published = bob.locator("#close .tiles b").first
    expect(published).to_have_text("1,000.00")
    bob.get_by_role("textbox", name="As known at").fill(str(pending))
    bob.get_by_role("button", name="Go").click()
    expect(bob.get_by_text("The past.")).to_be_visible()
    expect(published).to_have_text("750.00")
    ann.goto(bob.url)  # The link is shared.
    expect(ann.locator("#close .tiles b").first).to_have_text("750.00")

    follow(bob, "Back to now")
    with bob.expect_download() as download:
        follow(bob, "Download its delivery")
    assert download.value.suggested_filename == f"X-{DAYS[8]}-v2.zip"
    follow(bob, "Prove this close")
    expect(bob.get_by_role("status")).to_contain_text("Proved.")
    expect(bob.locator("tbody tr", has_text="matches")).to_have_count(6)  # 2 versions, 3 series.
    assert ann.problems + bob.problems == []


def test_each_role_is_offered_its_own_work(browser, office):
    office.desk.correct(actions=split())
    for role, limits, sections, decides in [
        ("reader", {}, "Today Cases Log", False),
        ("reader", {"indices": ["X"]}, "Today Cases", False),
        ("reader", {"indices": ["X"], "published_only": True}, "Today", False),
        ("feed", {}, "Today Import", False),
        ("operator", {}, "Today Cases Import Log", False),
        ("committee", {}, "Today Cases Import Log", True),
    ]:
        tab = signed_in(browser, office, role, **limits)
        expect(tab.get_by_label("Sections").get_by_role("link")).to_have_text(sections.split())
        assert ("750.00" in tab.inner_text("main")) == (role != "feed")
        tab.goto(f"{office.link}cases/X-1")
        assert tab.get_by_role("radio").count() == 3 * decides
        tab.get_by_role("button", name="Sign out").click()
        expect(tab.locator("h1")).to_have_text("Sign in")
        tab.close()


def test_hostile_text_stays_text(browser, office):
    id = "<i>&\"'"
    office.ledger.record(
        definitions=[definition("Y", f'name = """{HOSTILE}"""')],
        securities=rows("security currency country", (id, "USD", "US")),
        prices=closes(DAYS[0], **{id: 10}),
        shares=rows("date security shares", (DAYS[0], id, 1)),
        attributes=rows("date security sector", (DAYS[0], id, HOSTILE)),
        rebalances=rows("index date security", ("Y", DAYS[0], id)),
    )
    tab = signed_in(browser, office, "operator", "committee", name="<i>eve</i>")

    def check(*texts):
        for text in texts:
            expect(tab.locator("body")).to_contain_text(text)
        assert (tab.locator("body :is(script, img, i)").count(), tab.problems) == (0, [])

    check(HOSTILE, "<i>eve</i>")
    upload(tab, "<img src=x>.csv", f"date,security,close\n{DAYS[8]},A,{HOSTILE}\n")
    check("<img src=x>.csv")
    upload(tab, "actions.csv", SPLIT)
    tab.get_by_label("Reason").fill(f"{HOSTILE}\u202e")
    tab.get_by_role("button", name="Record exactly this").click()
    check(f"{HOSTILE}\\u202e")
    follow(tab, "X-1")
    decide(tab, "Waive", HOSTILE)
    check("someone else", HOSTILE)
    expect(tab.get_by_label("Reason")).to_have_value(HOSTILE)
    tab.goto(f"{office.link}indices/Y?by=sector")
    check(HOSTILE, id)
    follow(tab, id)
    expect(tab.locator("h1")).to_have_text(id)
    tab.get_by_role("textbox", name="As known at").fill(HOSTILE)
    tab.keyboard.press("Enter")
    check("must be a position", HOSTILE)


def test_a_case_is_decided_and_a_close_proved_with_the_keyboard_alone(browser, office):
    office.desk.correct(actions=split())
    token = office.token("committee")
    tab = open_tab(browser, office.through_server())
    keys = tab.keyboard

    def reach(target):
        expect(target).to_be_attached()
        for _ in range(60):
            if target.evaluate("it => it === document.activeElement"):
                assert target.evaluate("it => getComputedStyle(it).outlineStyle") == "solid"
                return
            keys.press("Tab")
        pytest.fail(f"Tab never reaches {target}")

    def use(role, name):
        reach(tab.get_by_role(role, name=name, exact=True).first)
        with tab.expect_navigation():
            keys.press("Enter")

    reach(tab.get_by_label("Your token"))
    keys.type(token)
    use("button", "Sign in")
    use("link", "Skip to the content")
    use("link", "X-1")
    reach(tab.get_by_role("radio", name="Restate"))
    keys.press("ArrowRight")
    reach(tab.get_by_label("Reason"))
    keys.type("Too old to restate")
    use("button", "Record the decision")
    assert office.desk.statuses() == ["fixed_forward"]
    use("link", str(DAYS[2]))
    use("link", "Prove this close")
    expect(tab.get_by_role("status")).to_contain_text("Proved.")


def test_ticks_arrive_while_an_index_trades_and_a_lost_server_is_said(browser, empty_office):
    office = empty_office
    office.clock.now = at(0)
    office.ledger.record(**two_stocks(HOURS))
    day = Day(office.ledger, office.db, office.clock)
    office.stack.callback(day.context.close)
    tab = signed_in(browser, office, "reader", indices=["X"], published_only=True)
    follow(tab, "X")
    live = tab.get_by_label("Live")
    expect(tab.locator("#levels")).to_be_visible()
    expect(live).to_be_hidden()
    for second, price, level in ((1, 110, "1,050.00"), (2, 120, "1,100.00")):
        office.clock.now = at(second)
        day.send(trade(second, "A", price))
        day.step(at(second))
        expect(live.locator("b").first).to_have_text(level)
    office.server.close()
    expect(live.get_by_role("alert")).to_be_visible()


def check_page(tab):
    """On a desktop and on a phone: no serious fault, and no sideways scrolling of the page."""
    for size in ({"width": 1280, "height": 800}, PHONE):
        tab.set_viewport_size(size)
        found = Axe().run(tab, options={"resultTypes": ["violations"]}).response["violations"]
        serious = (fault for fault in found if fault["impact"] in ("serious", "critical"))
        assert [(f["id"], f["nodes"][0]["html"]) for f in serious] == [], tab.url
        assert tab.evaluate("document.documentElement.scrollWidth") <= size["width"], tab.url


def test_every_page_passes_axe_and_fits_a_phone(browser, office):
    pending = office.desk.correct(actions=split()).position
    office.desk.correct(prices=closes(DAYS[8], B=110))
    link = office.on_database()
    site, day = link.partition("?")[0], f"indices/X/{DAYS[8]}"
    tab = open_tab(browser, site)
    check_page(tab)
    tab.goto(link)
    assert tab.url == site  # The secret has left the address.
    paths = ["", "indices/X", day, f"{day}/proof", "cases", "cases/X-1", "cases/X-2", "commits"]
    paths += [f"commits/{pending}", "history?security=A", f"?known_at={pending}", "none", "import"]
    for path in paths:
        tab.goto(site + path)
        check_page(tab)
    upload(tab, "prices.csv", f"date,security,close\n{DAYS[8]},B,120\n")
    tab.get_by_text("Options").click()
    check_page(tab)


def test_a_review_and_the_sign_in_pass_axe_and_the_review_is_applied(browser, empty_office):
    scores = {s: {"smartview_score": n} for s, n in (("A", 90), ("B", 80), ("C", 70))}
    QCRD.record(empty_office.ledger, scores, "steps.rank.top = 2", members="BC")
    tab = signed_in(browser, empty_office, "operator")
    check_page(open_tab(browser, empty_office.link))
    tab.goto(f"{empty_office.link}indices/X/reviews/{QCRD.on}")
    check_page(tab)
    tab.get_by_role("button", name="Apply this review").click()
    expect(tab.locator("h1 .status")).to_have_text("applied")
