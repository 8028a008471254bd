"""Makes a request from named values, whose shapes are as loose as MATLAB and people leave them."""

import json
import math
import re
import warnings
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from ulsched.builder import build_request
from ulsched.builder.changes import changed_request
from ulsched.builder.fields import nearest
from ulsched.errors import InvalidRequestError
from ulsched.model.limits import MAX_MESSAGE_BYTES, MAX_USERS
from ulsched.v1 import scheduler_pb2 as pb
from ulsched_client.errors import CommandError
from ulsched_client.files.estimates import shape_estimates
from ulsched_client.files.identifiers import IDENTIFIERS, hex_doubt, in_decimal
from ulsched_client.files.names import ESTIMATES, KEYWORDS
from ulsched_client.files.sizes import check_size

#: NaN leaves these unset. Elsewhere it is more likely a fault, such as a weight of 0 / 0.
_OPTIONAL = (
    "buffer_bytes",
    "max_rb_power_dbm",
    "max_mcs",
    "aggregation_level",
    "downlink_sinr_db",
    "mcs_table",
)
_TEXTS = ("cell_id", "axes", "receiver", "rate_model", "algorithm", "preselection_rule", "radio")
#: More values than this in anything but an estimate or a covariance fit no request.
_MOST_VALUES = 256 * MAX_USERS


def request_from(
    name: str, variables: Mapping[str, Any], settings: Mapping[str, str], is_matlab: bool = False
) -> pb.ScheduleRequest:
    """`settings` are keywords from the command line, which win over the file's."""
    with warnings.catch_warnings(record=True) as doubts:
        warnings.simplefilter("always")
        try:
            keywords = _keywords({**_named(variables), **settings})
            shape_estimates(keywords, is_matlab)
            request = build_request(**keywords)
        except InvalidRequestError as error:
            raise CommandError(f"{name}: {error}") from None
    check_size(name, request.ByteSize(), MAX_MESSAGE_BYTES)
    for doubt in doubts:
        warnings.warn(f"{name}: {doubt.message}", stacklevel=2)
    return request


def with_settings(
    name: str, request: pb.ScheduleRequest, settings: Mapping[str, str]
) -> pb.ScheduleRequest:
    """A whole request, in which keywords from the command line replace their fields."""
    try:
        return changed_request(request, dict.fromkeys(settings) | _keywords(settings))
    except InvalidRequestError as error:
        raise CommandError(f"{name}: {error}") from None


def _named(variables: Mapping[str, Any]) -> Mapping[str, Any]:
    """A file's only variable may have any name, if it is complex or a struct of keywords."""
    if len(variables) == 1 and not variables.keys() & KEYWORDS:
        (value,) = variables.values()
        if isinstance(value, Mapping):
            return value
        if isinstance(value, np.ndarray) and np.iscomplexobj(value):
            return {"channels": value}
    return variables


def _keywords(variables: Mapping[str, Any]) -> dict[str, Any]:
    keywords = {}
    for key, value in variables.items():
        if key not in KEYWORDS:
            raise InvalidRequestError(f"{key}: no such keyword; {nearest(key, KEYWORDS)}")
        if key in (*ESTIMATES, "noise_covariance") and isinstance(value, np.ndarray | list):
            keywords[key] = value
        elif (value := _plain(key, _parsed(key, value))) is not None:
            keywords[key] = _SHAPERS.get(key, lambda same: same)(value)
    for key in keywords.keys() & _OPTIONAL:
        keywords[key] = _without_nan(keywords[key])
    return keywords


def _parsed(key: str, value: Any) -> Any:
    """Text stands for itself where a keyword takes text, and is JSON elsewhere."""
    if isinstance(value, np.ndarray) and value.dtype.kind in "US" and value.size == 1:
        value = value.item()
    if isinstance(value, bytes):
        value = value.decode(errors="replace")
    if not isinstance(value, str) or (key in _TEXTS and (key == "cell_id" or not value.isdigit())):
        return value
    if key == "mcs_table" and re.fullmatch(r"\s*\w*[^\W\d]\w*\s*", value) and value != "null":
        return value  # One name for all users. A list of names is JSON.
    if key in IDENTIFIERS:
        for each in re.findall(r"[\w.+-]+", value):
            if doubt := hex_doubt(each):
                raise InvalidRequestError(f"{key}: {each[:40]!r}, {doubt}")
        value = in_decimal(value)
    word = value.strip().lower()
    try:
        return json.loads(word if word in ("true", "false") else value)
    except (ValueError, RecursionError):
        try:
            return float(word)
        except ValueError:
            raise InvalidRequestError(f"{key}: {value[:40]!r}, expected a number or JSON") from None


def _plain(key: str, value: Any) -> Any:
    """Python's own values. An array of one is a number, and a row or a column is a list."""
    if isinstance(value, np.ndarray | np.generic):
        if value.size > _MOST_VALUES:
            raise InvalidRequestError(f"{key}: {value.size:,} values, too many for one cell")
        if value.dtype.names:
            fields, rows = value.dtype.names, np.asarray(value).ravel()
            return [{field: _plain(key, row[field]) for field in fields} for row in rows]
        if not value.size:
            return None
        return (value.squeeze() if value.ndim <= 2 else value).tolist()
    if isinstance(value, Mapping):  # JSON has RNTIs and slices' ids as text.
        return {int(k) if k.isdecimal() else k: _plain(key, item) for k, item in value.items()}
    return [_plain(key, item) for item in value] if isinstance(value, list) else value


def _is_nan(value: Any) -> bool:
    return isinstance(value, float) and math.isnan(value)


def _without_nan(value: Any) -> Any:
    if isinstance(value, list):
        return [_without_nan(item) for item in value]
    return None if _is_nan(value) else value


def _is_flat(value: Any) -> bool:
    return isinstance(value, list) and not any(isinstance(item, list | dict) for item in value)


def _listed(value: Any) -> Any:
    return [value] if isinstance(value, dict) else value


def _pairs(value: Any) -> Any:
    """A list of pairs or dicts, from one of them too. Pairs of NaN pad an array."""
    if _is_flat(value) and len(value) == 2 and not isinstance(value[0], bool):
        value = [value]
    if not isinstance(value, list):
        return _listed(value)
    return [item for item in value if not (_is_flat(item) and all(map(_is_nan, item)))]


def _pairs_of_each(value: Any) -> Any:
    if isinstance(value, dict) or (_is_flat(value) and any(item is not None for item in value)):
        value = [value]  # The only user's.
    return [_pairs(item) for item in value] if isinstance(value, list) else value


def _slices(value: Any) -> Any:
    return value if isinstance(value, dict) and "id" not in value else _pairs(value)


def _retransmissions(value: Any) -> Any:
    """In an array of structs, a user without one has empty fields."""
    if not isinstance(value := _listed(value), list):
        return value
    return [
        None if isinstance(item, dict) and all(v is None for v in item.values()) else item
        for item in value
    ]


_SHAPERS: dict[str, Callable[[Any], Any]] = {
    "reserved_rbs": _pairs,
    "occupied_phich": _pairs,
    "slices": _slices,
    "pdcch_candidates": _pairs_of_each,
    "barred_rbs": _pairs_of_each,
    "queues": _pairs_of_each,
    "retransmission": _retransmissions,
    "interference_limits": _listed,
}
