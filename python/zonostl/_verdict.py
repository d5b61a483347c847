"""The three answers."""

from enum import StrEnum


class Verdict(StrEnum):
    """Whether every trajectory satisfies a formula. Only ``VERIFIED`` is truthy."""

    VERIFIED = "verified"
    FALSIFIED = "falsified"
    UNKNOWN = "unknown"

    def __bool__(self) -> bool:
        return self is Verdict.VERIFIED
