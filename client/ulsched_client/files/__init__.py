"""Requests and responses in files: protobuf JSON or binary protobuf."""

from ulsched_client.files.messages import read_message, request_files, to_json

__all__ = ["read_message", "request_files", "to_json"]
