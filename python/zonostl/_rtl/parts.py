"""What is settled before any grid: a formula's conjuncts, and literals that fail at the start."""

from fractions import Fraction

from zonostl._model.plant import Plant
from zonostl._rtl.circuit import Circuit, Kind
from zonostl._stl.normal import Atom, Junction, Normal
from zonostl._stl.opening import holds_at_start, touches_at_start
from zonostl._stl.simplify import simplify


def conjuncts(formula: Normal) -> tuple[Normal, ...]:
    """Parts that hold together exactly when the formula does. Each is proved on its own grid."""
    simple = simplify(formula)
    return simple.parts if isinstance(simple, Junction) and simple.every else (simple,)


class Opening:
    """For how long atoms that the initial set touches hold on every trajectory, exactly."""

    def __init__(self, plant: Plant) -> None:
        self._plant = plant
        self._durations: dict[Atom, Fraction | float | None] = {}

    def cells(self, atom: Atom, kind: Kind, circuit: Circuit) -> int:
        """The atom certainly holds on the cells of that kind before this one."""
        if atom not in self._durations:
            touches = touches_at_start(atom, self._plant)
            self._durations[atom] = holds_at_start(atom, self._plant) if touches else None
        duration = self._durations[atom]
        if duration is None:
            return 0
        if duration > circuit.step * circuit.steps:
            return circuit.steps + 1
        return Fraction(duration) // circuit.step + (kind == Kind.POINT)
