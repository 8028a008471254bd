"""From a request and a bare choice of users and RBs to a complete, legal response.

The baselines and the public helper share it. Read `draft.py` first. The rates are the engine's:
`links.py` reaches them through the compiled `rating.py`, `searches.py` and `wideband.py`.
"""
