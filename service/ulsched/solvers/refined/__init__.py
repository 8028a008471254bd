"""Refined LRT's own search: an anytime algorithm over every user that could have a grant.

In: the contenders and their rates. Out: an `Incumbent`, an upper bound and prices. Read `steps.py`
first; it calls the market, `columns/`, `beam/` and `local/` with the settings of `effort.py`.
`results.py` hands over what they found.
"""
