"""The error that a bad request gets."""


class InvalidRequestError(ValueError):
    """A refused request. The text names the field, what came and what was expected."""
