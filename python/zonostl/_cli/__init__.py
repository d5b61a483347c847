"""The ``zonostl`` command; docs/cli.md describes it."""

from zonostl._cli.run import main

__all__ = ["main"]
