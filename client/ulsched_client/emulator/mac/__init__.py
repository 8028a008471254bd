"""The MAC of the UEs and the eNBs: queues, reports, HARQ, the PDCCH and the requests.

`ue.py` is one UE, and needs no network.
"""
