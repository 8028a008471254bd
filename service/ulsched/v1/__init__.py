"""The v1 contract, generated from `proto/` by `make stubs`."""
