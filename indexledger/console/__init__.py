"""The web pages: one more client of `Ledger`, with no logic or rights of its own.

A request passes `guard.py`, finds its session in `sessions.py`, and becomes a `Visit`, whose ledger
is pinned to one position. A function under `pages/` asks that ledger and fills a template. Start
with `app.py` for the paths, then `pages/case.py` for a page with a form.
"""
