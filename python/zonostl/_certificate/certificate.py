"""The evidence that a result carries."""

from dataclasses import dataclass
from fractions import Fraction
from typing import NamedTuple

from zonostl._model.run import Run
from zonostl._rtl.proof import Proof
from zonostl._verdict import Verdict


class PartProof(NamedTuple):
    """Refutes ``necessary(negate(part), step)`` for one of the formula's `conjuncts`."""

    step: Fraction
    proof: Proof | None


@dataclass(frozen=True, eq=False)
class Certificate:
    """The evidence for a verdict.

    Attributes
    ----------
    formula : str
    verdict : Verdict
    """

    formula: str
    verdict: Verdict
    _evidence: tuple[PartProof, ...] | Run
