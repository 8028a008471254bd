"""A schedule from the columns: a beam search (`beam.py`) over a `shortlist.py` of them."""
