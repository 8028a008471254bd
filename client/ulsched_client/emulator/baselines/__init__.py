"""Schedulers in the style of ns-3, srsRAN and cuMAC, under the same rules as the service.

A policy only hands out blocks of RBs. Retransmissions, the PDCCH, PHICH, legal widths, interference
limits and link adaptation are common to all four, and use just what a request would hold.
"""
