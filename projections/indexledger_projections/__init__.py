"""The read side: events in, answers out.

Nothing here reads a clock or opens a database, so the same events give the same answer. Only
`views.py` runs SQL, in a transaction that the store hands it. Only `market/zones.py` reads files:
the machine's time zones, for a year that the ledger has not recorded.

Start with `catalog.py`, which holds the events. `market` turns them into prices and actions, and
`calculation` turns those into levels. `official`, `live` and `reviews` build on the levels.
`announcements.py` dates each coming change, and `embargo.py` hides it until then.
"""
