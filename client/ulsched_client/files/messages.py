"""Tells JSON from binary protobuf by content, and reads either."""

import json
import re
import sys
from collections.abc import Iterable
from pathlib import Path
from typing import Any, TypeVar

from google.protobuf import json_format
from google.protobuf.message import DecodeError, Message
from google.protobuf.unknown_fields import UnknownFieldSet

from ulsched_client.errors import CommandError
from ulsched_client.files.from_json import parse_json

AnyMessage = TypeVar("AnyMessage", bound=Message)

_SUFFIXES = (".binpb", ".pb", ".bin", ".json")
# A serialized request or response nearly always holds one of these, and JSON never does.
_CONTROL = re.compile(r"[\x00-\x08\x0e-\x19]")


def read_message(path: Path, kind: type[AnyMessage]) -> AnyMessage:
    """Reads a file, or stdin for "-". Raises CommandError with the place of a fault."""
    name = "stdin" if str(path) == "-" else str(path)
    data = sys.stdin.buffer.read() if str(path) == "-" else path.read_bytes()
    encoding = json.detect_encoding(data)
    text = data.decode(encoding, errors="replace").lstrip("\ufeff")
    if not text.strip():
        raise CommandError(f"{name}: empty, expected a {kind.__name__}")
    is_text = not _CONTROL.search(text)
    looks_like_json = is_text and text.lstrip().startswith(("{", "["))
    if not looks_like_json and (message := _from_binary(data, kind)) is not None:
        return message
    if is_text or text.lstrip().startswith('{"'):
        return parse_json(name, _decode(name, data, encoding), kind())
    raise CommandError(
        f"{name}: neither JSON nor a binary {kind.__name__}. Is it cut off, compressed,"
        " or another kind of message?"
    )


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


def _decode(name: str, data: bytes, encoding: str) -> str:
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError as error:
        line = error.object[: error.start].decode(encoding, errors="replace").count("\n") + 1
        raise CommandError(
            f"{name}:{line}: byte 0x{error.object[error.start]:02x} is not {error.encoding.upper()}"
            " text. Save the file as UTF-8"
        ) from None
    # Old Windows tools end a file with Ctrl-Z.
    return re.sub(r"\r\n?", "\n", text.lstrip("\ufeff").rstrip("\x1a"))


def request_files(paths: Iterable[Path]) -> list[Path]:
    """The files themselves, and the requests in each folder in the order of their names."""
    files = []
    for path in paths:
        if not path.is_dir():
            files.append(path)
            continue
        found = [
            file
            for file in path.iterdir()
            if file.suffix.lower() in _SUFFIXES and not file.name.startswith(".")
        ]
        if not found:
            raise CommandError(f"{path}: no requests here, expected *.binpb or *.json files")
        files += sorted(found)
    return files


def to_json(message: Message) -> str:
    """Protobuf JSON in which a zero, such as a first RB of 0, is written out."""
    return json_format.MessageToJson(message, always_print_fields_with_no_presence=True)
