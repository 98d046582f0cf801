"""A module for each page. Its `show` asks the ledger, and fills the template of the same name."""
