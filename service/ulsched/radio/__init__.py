"""All that a standard decides. Internal.

Each radio has a folder of tables and a few functions. `standard.py` selects them for a request, and
leaves what the searches need in the `Cell` and in `ladders.py`. No search knows its radio.
"""
