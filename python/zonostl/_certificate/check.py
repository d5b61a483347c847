"""The checker's entry. Importing it imports python-flint and SciPy."""

import numpy as np

from zonostl._certificate.evidence import Evidence
from zonostl._certificate.proofs import proves
from zonostl._certificate.replay import violates
from zonostl._errors import ZonostlError
from zonostl._model.plant import Plant
from zonostl._model.run import Run
from zonostl._stl.normal import Normal


def confirms(evidence: Evidence, formula: Normal, plant: Plant) -> bool:
    try:
        # Overflow gives inf or NaN, and no comparison with those confirms anything.
        with np.errstate(all="ignore"):
            if isinstance(evidence, Run):
                return violates(evidence, formula, plant)
            return proves(evidence, formula, plant)
    except OverflowError:
        raise ZonostlError("the problem's numbers are too large for the checker") from None
    except MemoryError:
        raise ZonostlError("the checker ran out of memory") from None
