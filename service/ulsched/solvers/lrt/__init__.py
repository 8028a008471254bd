"""The paper's algorithms, as published.

In: the pool and its `Table` of metrics. Out: an `Incumbent`. Start at `algorithm.py` (Algorithm I).
`narrow.py` is Algorithm IIa with its second phase and the sequential variant, `wide.py` is
Algorithm IIb, and `exhaustive.py` the exact search that may replace it. All use `scan/`.
"""
