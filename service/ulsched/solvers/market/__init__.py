"""First prices and a first bound, which pre-selection and refined LRT both start from.

In: the `Contenders` and their `Ceilings`. Out: the `Market`. Read `market.py` first.
"""
