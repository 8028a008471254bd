"""Small requests for tests. Noise and power default to 0 dBm, so |h|^2 is a one-RB grant's SNR."""

import re

import numpy as np

from ulsched.v1 import scheduler_pb2 as pb

ALGORITHMS = [pb.ALGORITHM_REFINED_LRT, pb.ALGORITHM_LRT, pb.ALGORITHM_SEQUENTIAL_LRT]
GAUSSIAN = {"rate_model": pb.RATE_MODEL_GAUSSIAN}


def packed(values):
    return pb.ComplexArray(packed=np.asarray(values, np.complex64).tobytes())


def unpacked(array):
    return np.frombuffer(array.packed, np.complex64).astype(complex)


def rayleigh(rng, *shape):
    return (rng.normal(size=shape) + 1j * rng.normal(size=shape)) / np.sqrt(2)


def rbs(start, count):
    return pb.RbRange(start=start, count=count)


def flat_user(rnti, snr_db=20, **fields):
    """A user without phases, who therefore shares no RBs."""
    return pb.User(rnti=rnti, rb_snr_db=np.atleast_1d(snr_db), **fields)


def beam_user(rnti, direction, num_rbs, snr_db=20, **fields):
    """A user whose channel is the same vector on every RB."""
    channel = 10 ** (snr_db / 20) * np.tile(direction, (num_rbs, 1))
    return pb.User(rnti=rnti, channel=packed(channel), **fields)


def retransmitting(start, count, shift=0, mcs=5, **fields):
    """Keyword arguments for a user."""
    last = {"rbs": rbs(start, count), "mcs": mcs, "dmrs_cyclic_shift": shift}
    return {"retransmission": last | fields}


def listening_at(*first_cces, level=1):
    """Keyword arguments for a user."""
    locations = [pb.Pdcch(first_cce=cce, aggregation_level=level) for cce in first_cces]
    return {"search_space": pb.SearchSpace(candidates=locations)}


def cell(num_rbs, users, *, control=None, limits=(), options=None, **fields):
    return pb.ScheduleRequest(
        cell=pb.Cell(num_rbs=num_rbs, **fields),
        users=users,
        control_channel=control,
        interference_limits=limits,
        options=options,
    )


def with_options(request, **options):
    changed = pb.ScheduleRequest.FromString(request.SerializeToString())
    for name, value in options.items():
        setattr(changed.options, name, value)
    return changed


def picked(request, indices):
    """A copy with these entries of each array over the RBs or the estimates."""
    changed = with_options(request)
    cell, num_rx = changed.cell, changed.cell.num_rx_antennas
    arrays = [(cell.noise_covariance, (1, -1, num_rx**2))]
    arrays += [(user.channel, (user.num_tx_antennas or 1, -1, num_rx)) for user in changed.users]
    for array, shape in arrays:
        if array.packed:
            array.CopyFrom(packed(unpacked(array).reshape(shape)[:, indices]))
    for values in cell.noise_dbm, *(user.rb_snr_db for user in changed.users):
        if len(values) > 1:
            values[:] = np.array(values)[indices]
    return changed


def grants(response):
    return {grant.rnti: grant for grant in response.grants}


def chunks(response):
    return {grant.rnti: (grant.rbs.start, grant.rbs.count) for grant in response.grants}


def reasons(response):
    return {entry.rnti: entry.reason for entry in response.unscheduled}


def retransmissions(response):
    return [grant for grant in response.grants if grant.is_retransmission]


def edit(message, edits):
    """Sets fields by paths like `users[3].channel`, in place. None clears one."""
    for path, value in edits.items():
        *steps, last = re.findall(r"\w+", path)
        parent = message
        for step in steps:
            parent = parent[int(step)] if step.isdigit() else getattr(parent, step)
        if last.isdigit() and value is None:
            del parent[int(last)]
        elif last.isdigit():
            parent[int(last)] = value
        else:
            parent.ClearField(last)
            parent.MergeFrom(type(parent)(**{last: value}))
    return message
