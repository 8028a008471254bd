"""What every search works with: who competes, a candidate, its metric, and a schedule of them.

contender.py   who competes, and for what; `listing.py` fills that in
candidate.py   a set of them on a chunk; the `Incumbent`, which one stage hands to the next
metrics.py     what a candidate is worth; `ceilings.py`, what it cannot exceed
solution.py    a feasible schedule that is being changed; `seats.py`, its PDCCHs
"""
