"""Who competes for new grants.

In: the problem, its whitened channels and what retransmissions took. Out: the `Applicants`, and
those of them that become `Contenders`. Read `applicants.py` first, then `choice.py`, which
picks between the paper's four pre-selection rules and the service's own.
"""
