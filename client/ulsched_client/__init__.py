"""Client library for ulsched."""
