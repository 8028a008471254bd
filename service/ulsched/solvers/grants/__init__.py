"""Grants that a UE can obey.

Before the search, `retransmissions.py` turns the problem's HARQ processes into `Fixed`. After it,
`making.py` turns that and an `Incumbent` into a `Schedule`, with exact rates, no wasted width and
cyclic shifts. `reasons.py` says why the other users have no grant. Start at `making.py`.
"""
