"""The scheduling algorithms: from a `Problem` and its rates to a `Schedule`. Internal.

`ulsched/pipeline.py` calls them; read it first.

    candidates/  what all share: who competes, a candidate, its metric, a schedule, PDCCH seating
    market/      first prices
    selection/   who may compete, and pre-selection
    lrt/         the paper's local ratio test
    refined/     the anytime search over the whole cell
    grants/      retransmissions before all that; exact rates, pilots and reasons after it
"""
