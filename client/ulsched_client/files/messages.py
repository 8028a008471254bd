"""Tells a file's format by its content, and reads it."""

import re
import sys
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any, TypeVar

from google.protobuf import json_format
from google.protobuf.message import DecodeError, Message
from google.protobuf.unknown_fields import UnknownFieldSet

from ulsched.model.limits import MAX_MESSAGE_BYTES
from ulsched.v1 import scheduler_pb2 as pb
from ulsched_client.errors import CommandError
from ulsched_client.files.decoding import lenient_text, strict_text
from ulsched_client.files.from_json import parse_json
from ulsched_client.files.from_numpy import NPY_MAGIC, ZIP_MAGICS, read_npy, read_npz
from ulsched_client.files.from_text import parse_text, starts_like_text_format
from ulsched_client.files.keywords import request_from, with_settings
from ulsched_client.files.matlab import is_mat, read_mat
from ulsched_client.files.sizes import MAX_BINARY_BYTES, check_size
from ulsched_client.files.table import read_csv

AnyMessage = TypeVar("AnyMessage", bound=Message)

_TEXT_FORMAT = (".txtpb", ".textproto", ".textpb", ".pbtxt", ".prototxt")
_TABLES = (".csv", ".tsv")
_MESSAGES = (".binpb", ".pb", ".bin", ".json")
_OTHERS = (*_TEXT_FORMAT, *_TABLES, ".npy", ".npz", ".mat")
# A serialized request or response nearly always holds one of these, and text never does.
_CONTROL = re.compile(r"[\x00-\x08\x0e-\x19]")
_HEAD_BYTES = 4096
_PICKLE = re.compile(rb"\x80[\x02-\x05]")


def read_message(
    path: Path, kind: type[AnyMessage], settings: Mapping[str, str] | None = None
) -> AnyMessage:
    """Reads a file, or stdin for "-". Raises CommandError with the place of a fault.

    `settings` are more keywords of `build_request`, as text. They win over the file's values.
    """
    name = "stdin" if str(path) == "-" else str(path)
    data = _contents(name, path)
    content: Any = _read_large_binary(data, kind)
    if content is None:
        check_size(name, len(data))
        content = _read_arrays(name, data)
    if content is None:
        content = _read_other(
            name, data, path.suffix.lower(), kind, (settings or {}).get("radio", "")
        )
    if settings and isinstance(content, pb.ScheduleRequest):
        content = with_settings(name, content, settings)
    if isinstance(content, kind):
        return content
    if kind is not pb.ScheduleRequest:
        raise CommandError(f"{name}: arrays or a table, expected a {kind.__name__}")
    return request_from(name, content, settings or {}, is_mat(data))  # type: ignore[return-value]


def _contents(name: str, path: Path) -> bytes:
    if str(path) == "-":
        data = sys.stdin.buffer.read(MAX_BINARY_BYTES + 1)
    else:
        check_size(name, path.stat().st_size, MAX_BINARY_BYTES)
        with path.open("rb") as file:
            data = file.read(MAX_BINARY_BYTES + 1)  # A pipe or a device has no size.
    check_size(name, len(data), MAX_BINARY_BYTES)
    return data


def _read_large_binary(data: bytes, kind: type[AnyMessage]) -> AnyMessage | None:
    """No server takes such a request, but it can be scheduled in process, saved and checked."""
    if len(data) > MAX_MESSAGE_BYTES and _CONTROL.search(data[:_HEAD_BYTES].decode("latin-1")):
        return _from_binary(data, kind)
    return None


def _read_arrays(name: str, data: bytes) -> Any:
    if _PICKLE.match(data):
        raise CommandError(f"{name}: a pickle, which could run code, is not read. Use numpy.savez")
    if data.startswith(b"# Created by Octave"):
        raise CommandError(f"{name}: Octave's own format, expected that of save -v7")
    if data.startswith(NPY_MAGIC):
        return read_npy(name, data)
    if data.startswith(ZIP_MAGICS):
        return read_npz(name, data)
    return read_mat(name, data) if is_mat(data) else None


def _read_other(name: str, data: bytes, suffix: str, kind: type[Message], radio: str) -> Any:
    """A message, or a table's named values. The suffix decides only where the content does not."""
    if not lenient_text(data[:_HEAD_BYTES]).lstrip().startswith("{"):
        check_size(name, len(data), MAX_MESSAGE_BYTES)  # Of texts, only JSON may be larger.
    text = lenient_text(data).lstrip()
    if not text:
        raise CommandError(f"{name}: empty, expected a {kind.__name__}")
    is_text = not _CONTROL.search(text)
    opens_json = text.startswith(("{", "[")) and (suffix not in _TABLES or text[0] == "{")
    is_surely_text = is_text and (opens_json or suffix in (*_TEXT_FORMAT, *_TABLES))
    if not is_surely_text and (message := _from_binary(data, kind)) is not None:
        return message
    if text.startswith('{"') or (is_text and opens_json):
        return parse_json(name, strict_text(name, data), kind())
    if not is_text or suffix in (".npy", ".npz", ".mat"):
        raise CommandError(
            f"{name}: neither text, NumPy, MATLAB nor a binary {kind.__name__}. Is it cut off,"
            " compressed, or another kind of message?"
        )
    if suffix in _TEXT_FORMAT or (suffix not in _TABLES and starts_like_text_format(text)):
        return parse_text(name, strict_text(name, data), kind())
    if suffix == ".json" or kind is not pb.ScheduleRequest:
        return parse_json(name, strict_text(name, data), kind())
    return read_csv(name, data, radio)


def _from_binary(data: bytes, kind: type[AnyMessage]) -> AnyMessage | None:
    try:
        message = kind.FromString(data)
    except DecodeError:
        return None
    # A newer contract adds field numbers. A known number of another type is another message.
    known = kind.DESCRIPTOR.fields_by_number
    unknown: Any = UnknownFieldSet(message)
    strange = any(field.field_number in known for field in unknown)
    return None if strange or not message.ListFields() else message


def request_files(paths: Iterable[Path]) -> list[Path]:
    """The files themselves, and the requests in each folder in the order of their names."""
    files = []
    for path in paths:
        if not path.is_dir():
            files.append(path)
            continue
        visible = [file for file in path.iterdir() if not file.name.startswith(".")]
        # Other files beside these are often about them, such as a table of results.
        found = [file for file in visible if file.suffix.lower() in _MESSAGES]
        found = found or [file for file in visible if file.suffix.lower() in _OTHERS]
        if not found:
            raise CommandError(f"{path}: no requests here, such as *.binpb, *.json or *.npz")
        files += sorted(found)
    return files


def to_json(message: Message) -> str:
    """Protobuf JSON in which a zero, such as a first RB of 0, is written out."""
    return json_format.MessageToJson(message, always_print_fields_with_no_presence=True)
