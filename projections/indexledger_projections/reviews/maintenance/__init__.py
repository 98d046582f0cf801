"""Maintenance: what a rulebook changes between reviews, such as replacing a delisted member.

It only proposes changes; `indexledger.drafting.reviews` records them. Start with `triggers.py`,
which finds the days and securities to look at. `rules.py` then judges each trigger in its
`Situation`, with `mergers.py` for a merger's decision tree. `notices.py` lists the members that
leave by themselves. `vacancies.py` fills the place of one that a review chose but that did not
enter, and `exclusions.py` of one that a committee excludes from a reweighting.
"""
