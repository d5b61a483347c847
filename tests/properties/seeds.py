import os


def seeds(count):
    """The seeds of a quick run, or twenty times as many if ZONOSTL_LONG is 1."""
    return range(count * (20 if os.environ.get("ZONOSTL_LONG") == "1" else 1))
