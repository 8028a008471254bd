"""The search for the best set of users on a chunk, with as few metrics as it can do with.

In: the `Table`, and a `Scan` that says what a candidate must meet and beat. Out: the best
candidate, in the scan. Read `best_set.py` first; `opening.py` sets it up for a solution. The
`stack` and the `locks` of the local ratio test put offsets and bans on candidates.
"""
