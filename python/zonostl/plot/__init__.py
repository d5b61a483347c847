"""Pictures, drawn with matplotlib: ``pip install zonostl[plot]``.

One expression, such as ``"x1"``, is drawn over time, and two are drawn in their plane. Each
function draws on `ax`, or on a new figure, and returns the axes, so that pictures can be layered.
"""

from zonostl.plot._formula import formula
from zonostl.plot._prediction import prediction
from zonostl.plot._reach import reach
from zonostl.plot._result import result
from zonostl.plot._subsets import safe_subsets
from zonostl.plot._trajectory import trajectory

__all__ = ["formula", "prediction", "reach", "result", "safe_subsets", "trajectory"]
