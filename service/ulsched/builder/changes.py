"""Sets keywords of `build_request` in a request that exists."""

import copy
from collections.abc import Mapping
from typing import Any

from google.protobuf.message import Message

from ulsched.builder.arrays import per_user
from ulsched.builder.nr import CORESET_FIELDS
from ulsched.builder.request import build_request
from ulsched.errors import InvalidRequestError
from ulsched.v1 import scheduler_pb2 as pb

_SNRS = ("rb_snr_db", "measured_snr_db")
#: The fields of keywords that have none of their own name.
_FIELDS = {
    "measured_snr_db": ("rb_snr_db", "max_rb_power_dbm"),
    "pdcch_candidates": ("candidates",),
    **{keyword: (field,) for keyword, field in CORESET_FIELDS.items()},
}
#: What a field replaces, since the contract would refuse the two, or heed only the old one.
_RIVALS = {
    "noise_dbm": ("noise_covariance",),
    "noise_covariance": ("noise_dbm",),
    "rb_snr_db": ("channel",),
    "queues": ("weight", "buffer_bytes"),
    "aggregation_level": ("candidates",),
    "downlink_sinr_db": ("candidates", "aggregation_level"),
}


def changed_request(request: pb.ScheduleRequest, keywords: Mapping[str, Any]) -> pb.ScheduleRequest:
    """A copy in which the keywords' fields are replaced. None unsets a field."""
    for key in "channels", "axes":
        if key in keywords:
            raise InvalidRequestError(f"{key}: only for arrays, but this is a whole request")
    source = _built(request, keywords)
    names = {name for key in keywords for name in _FIELDS.get(key, (key,))}
    changed = copy.deepcopy(request)
    _replace(changed, source, names)
    for part in "cell", "control_channel", "options":
        if request.HasField(part) or source.HasField(part):
            _replace(getattr(changed, part), getattr(source, part), names)
    if source.cell.HasField("nr"):
        changed.cell.nr.SetInParent()
        _replace(changed.cell.nr, source.cell.nr, names)
    elif "radio" in keywords:
        changed.cell.ClearField("nr")
    if any(each.control_channel.HasField("coreset") for each in (request, source)):
        _replace(changed.control_channel.coreset, source.control_channel.coreset, names)
        if not changed.control_channel.coreset.ByteSize():  # LTE refuses even an empty one.
            changed.control_channel.ClearField("coreset")
    if "num_cces" in keywords and keywords["num_cces"] is None:
        changed.ClearField("control_channel")
    changed.cell.num_rx_antennas = request.cell.num_rx_antennas or source.cell.num_rx_antennas
    for user, new in zip(changed.users, source.users, strict=True):
        if user.HasField("search_space") or new.HasField("search_space"):
            _replace(user.search_space, new.search_space, names)
        _replace(user, new, names)
    if "rnti" in names and "interference_limits" not in names:
        _renumber_paths(request, changed)
    return changed


def _built(request: pb.ScheduleRequest, keywords: Mapping[str, Any]) -> pb.ScheduleRequest:
    """The keywords alone as a request, with what they depend on from the old one."""
    users = request.users
    given = {key: value for key, value in keywords.items() if value is not None}
    known: dict[str, Any] = {
        "num_rbs": request.cell.num_rbs,
        "rnti": [user.rnti for user in users],
        "max_power_dbm": [user.max_power_dbm for user in users],
    }
    if "rbs_per_estimate" not in keywords:
        known["rbs_per_estimate"] = request.cell.rbs_per_estimate
    if "radio" not in keywords and request.cell.HasField("nr"):
        known["radio"] = "nr"
    if request.HasField("control_channel"):
        known["num_cces"] = request.control_channel.num_cces
    for key in given.keys() & {"rnti", *_SNRS}:  # These would count the users anew.
        given[key] = per_user(key, given[key], len(users))
    return build_request(**known | given)


def _replace(message: Message, source: Message, names: set[str]) -> None:
    names = names.intersection(message.DESCRIPTOR.fields_by_name)
    values = {field.name: value for field, value in source.ListFields() if field.name in names}
    for name in names.union(*(_RIVALS.get(name, ()) for name in values)):
        message.ClearField(name)
    if values:
        message.MergeFrom(type(message)(**values))


def _renumber_paths(old: pb.ScheduleRequest, new: pb.ScheduleRequest) -> None:
    rntis = {before.rnti: after.rnti for before, after in zip(old.users, new.users, strict=True)}
    for limit in new.interference_limits:
        gains = {rntis.get(rnti, rnti): gain for rnti, gain in limit.path_gain_db.items()}
        limit.path_gain_db.clear()
        limit.path_gain_db.update(gains)
