"""Schedules ten users with random channels through a local server."""

import numpy as np

from ulsched_client import Client, build_request, local_server

rng = np.random.default_rng(1)
shape = (10, 50, 4)  # Users, RBs, receive antennas.
channels = rng.normal(size=shape) + 1j * rng.normal(size=shape)
request = build_request(channels, max_power_dbm=15, weight=rng.uniform(1, 2, 10), receiver="sic")

with local_server() as target, Client(target) as client:
    response = client.schedule(request)

for grant in response.grants:
    print(f"RNTI {grant.rnti}: {grant.rbs.count} RBs from {grant.rbs.start}, MCS {grant.mcs}")
print(f"{response.weighted_bits / response.upper_bound:.1%} of the upper bound")
