"""An outsider's checks of a delivery or a head. They need a verifier key, and no ledger.

Each raises `Damaged` at the first fault, and otherwise gives its claims: what is now proved, and
what is not. Start with `delivery.py`. examples/javascript/verify.js makes its main checks in one
file, but takes no withdrawal and compares no heads.
"""
