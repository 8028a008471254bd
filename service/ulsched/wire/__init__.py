"""Protobuf bytes to the model and back, with all validation. Internal."""
