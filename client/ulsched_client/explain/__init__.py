"""Why a schedule is as it is, found by asking the scheduler again with the request changed.

`cell.py` takes a request and gives the explanation, `user.py` is its part for one user,
`sinrs.py` notices hopeless SINRs, and `wording.py` words it for the terminal.
"""

from ulsched_client.explain.cell import Explanation, explain_cell

__all__ = ["Explanation", "explain_cell"]
