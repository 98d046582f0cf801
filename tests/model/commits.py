"""Ways to record one market over several commits."""

from datetime import date, timedelta

KEYS = {
    "prices": ("security", "date"),
    "fx": ("base", "quote", "date"),
    "shares": ("security", "date"),
    "taxes": ("country", "date"),
    "actions": ("security", "ex_date", "action", "sequence"),
}
MEMBERSHIP = ("definitions", "calendars", "rebalances", "changes")


def day_of(row):
    return row.get("date") or row.get("ex_date") or date.min


def shuffled(tables, random):
    """Commits in a random order, but for what the ledger needs in order to accept each."""

    def mixed(rows):
        return random.sample(rows, len(rows))

    loose = [{} for _ in range(4)]
    together = {kind: mixed(tables[kind]) for kind in MEMBERSHIP if kind in tables}
    for kind in KEYS:
        for row in mixed(tables[kind]):
            # An action is checked against the counts and prices that the ones before it left.
            commit = together if kind in ("actions", "shares") else random.choice(loose)
            commit.setdefault(kind, []).append(row)
    actions = {"actions": together.pop("actions"), "shares": together.pop("shares")}
    loose.insert(random.randrange(5), actions)
    after_actions = random.randint(loose.index(actions) + 1, len(loose))
    loose.insert(after_actions, together)
    return [{"securities": mixed(tables["securities"])}, *loose]


def as_it_happened(tables, random):
    """Commits in date order, then corrections and retractions of what they recorded."""
    base_date = min(row["date"] for row in tables["rebalances"])
    last = max(row["date"] for row in tables["prices"])
    span = (last - base_date).days
    ends = sorted(base_date + timedelta(days=n) for n in random.sample(range(span), 3))
    dated = [kind for kind in (*KEYS, "rebalances", "changes") if kind in tables]
    commits, done = [], date.min
    for end in [*ends, date.max]:
        commits.append({k: [r for r in tables[k] if done < day_of(r) <= end] for k in dated})
        done = end
    commits[0] |= {kind: rows for kind, rows in tables.items() if kind not in dated}

    for kind in random.sample(list(KEYS), len(KEYS)):
        rows = [row for row in tables[kind] if day_of(row) > base_date and _can_go(row)]
        for row in random.sample(rows, min(1, len(rows))):
            key = {column: row.get(column) for column in KEYS[kind]}
            amendment = random.choice([{**key, "retract": True}, _corrected(row)])
            recorded_in = sum(end < day_of(row) for end in ends)
            after = [n for n, commit in enumerate(commits) if "reason" not in commit][recorded_in]
            commit = {kind: [amendment], "reason": "Vendor correction"}
            commits.insert(random.randint(after + 1, len(commits)), commit)
    return commits


def _can_go(row):
    return row.get("action", "dividend") == "dividend"


def _corrected(row):
    numbers = ("close", "rate", "bid", "ask", "shares", "amount")
    return row | {column: f"{float(row[column]) * 1.01:.7g}" for column in numbers if column in row}


def with_outsiders(tables, random):
    """The same market with a twin of each security, which no index holds."""

    def twin(row):
        return row | {
            column: f"{row[column]}.TWIN" for column in ("security", "other") if column in row
        }

    more = dict(tables)
    for kind in ("securities", "prices", "shares", "actions"):
        more[kind] = tables[kind] + [twin(row) for row in tables[kind]]
    last = max(row["date"] for row in tables["prices"])
    later = last + timedelta(days=random.randint(1, 200))
    more["prices"] = [*more["prices"], {"date": later, "security": "A.TWIN", "close": 1}]
    return more
