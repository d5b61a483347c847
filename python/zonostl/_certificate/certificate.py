"""The evidence that a result carries."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any

from zonostl._certificate import document
from zonostl._certificate.evidence import Evidence
from zonostl._certificate.evidence import PartProof as PartProof
from zonostl._io.files import PathLike
from zonostl._verdict import Verdict


@dataclass(frozen=True, eq=False)
class Certificate:
    """The evidence for a verdict: a proof, or a counterexample.

    Attributes
    ----------
    formula : str
        What it was made for. This is a label, which `check` does not read.
    verdict : Verdict
        What `check` confirms: ``VERIFIED`` or ``FALSIFIED``.
    """

    formula: str
    verdict: Verdict
    _evidence: Evidence = field(repr=False)

    def save(self, path: PathLike) -> None:
        """Write a JSON file, whole or not at all."""
        document.write(path, document.encode(self.formula, self.verdict, self._evidence))

    @classmethod
    def load(cls, path: PathLike) -> Certificate:
        """Read a file that `save` wrote. Nothing in it is believed until `check` confirms it."""
        return cls(*document.read(path))

    def __reduce__(self) -> tuple[Any, ...]:
        # Pickle would recurse once for each level of a proof.
        return _restore, (document.encode(self.formula, self.verdict, self._evidence),)


def _restore(encoded: dict[str, Any]) -> Certificate:
    return Certificate(*document.decode(encoded))
