"""The local search, on exact metrics.

In: the `Instance` and the `Market`'s prices. Out: an `Incumbent`. In their order:

    construction.py   a first `Solution`: by `tiling.py`, or by `packing.py` and `insertion.py`
    annealing.py      a better one; each of `moves/` writes a `Draft`, which `recruiting.py` fills
    settling.py       what is left over goes to value, or else to reliability

Read `annealing.py` first.
"""
