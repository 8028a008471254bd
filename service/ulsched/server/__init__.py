"""`ulsched-server`: gRPC, admission, lifecycle and metrics around the engine. Internal."""
