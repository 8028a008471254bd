"""Estimates for groups of RBs, as a receiver would derive them from a cell's true channels."""

import copy

import numpy as np

from ulsched.builder.axes import mean_channels, mean_db
from ulsched.v1 import scheduler_pb2 as pb
from ulsched_client.scenarios.fading import pack


def in_groups(true: pb.ScheduleRequest, rbs_per_estimate: int) -> pb.ScheduleRequest:
    """Of a generated request. A group gets the mean of its RBs' noise and of a channel's power.

    The channel points where most of that power comes from.
    """
    request = copy.deepcopy(true)
    cell = request.cell
    cell.rbs_per_estimate = rbs_per_estimate
    if len(cell.noise_dbm) > 1:
        cell.noise_dbm[:] = mean_db(np.array(cell.noise_dbm)[:, None], rbs_per_estimate)
    for user in request.users:
        channel = np.frombuffer(user.channel.packed, "<c8").astype(complex)
        samples = channel.reshape(-1, cell.num_rbs, 1, cell.num_rx_antennas)
        user.channel.CopyFrom(pack(mean_channels(samples, rbs_per_estimate)))
    return request
