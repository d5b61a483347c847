"""The one error type that users need to catch."""


class ZonostlError(ValueError):
    """Something is wrong with what was passed in; the message names the cause."""
