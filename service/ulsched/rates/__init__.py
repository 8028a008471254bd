"""From channels to served bits. Internal.

In: a `Problem`. Out: the bits that each user of a set is served on a chunk. `whitening.py` and
`gram.py` prepare the channels, `receiver.py` and `spreading.py` give the SINR, and `adaptation.py`
and `rules.py` the bits. Read `state.py` first, which joins them in float32 for the searches;
`exact.py` rates a grant in float64.
"""
