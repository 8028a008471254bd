"""Column generation: dual prices, and the upper bound that they prove.

In: the contenders and the `Market`. Out: prices, a bound and a core of columns. Start at `dual.py`.

    prices.py, intervals.py    what is priced; and non-overlap, which is solved exactly
    weighting.py, rows.py      the scale of the values; metrics, a row of starts at a time
    surrogate.py, core.py      a rough stand-in for all columns; the exact ones that matter
    descent.py                 subgradient steps on those two
    pricing.py                 the pass over all columns: the bound, and a new core
    singles.py, sets.py        that pass at one width; `pricer.py` holds its memory
"""
