"""What the formulas for one plant share: propagation, tables and exact facts about time 0."""

from collections.abc import Iterable
from fractions import Fraction

from zonostl._enclose.dynamics import Dynamics
from zonostl._enclose.enclosure import Tables, table_bytes
from zonostl._enclose.limits import MEMORY
from zonostl._model.plant import Plant
from zonostl._rtl.parts import Opening
from zonostl._rtl.spacing import Spacing
from zonostl._stl.normal import Normal, atoms

# A short formula would pay for the growth and the length of a much longer one's propagation.
_WIDEST_SHARED_RATIO = 4


class Part:
    """A formula that is decided on grids of its own."""

    dynamics: Dynamics

    def __init__(self, formula: Normal, plant: Plant) -> None:
        self.formula = formula
        self.signals = list(dict.fromkeys(atom.signal for atom in atoms(formula)))
        self.spacing = Spacing(formula, (start for start, _ in plant.schedule))


class Workspace:
    """Gives each part its `dynamics`. Parts with similar horizons are propagated together."""

    def __init__(self, plant: Plant, parts: Iterable[Part]) -> None:
        self.plant = plant
        self.opening = Opening(plant)
        self._latest: Tables | None = None
        groups: list[list[Part]] = []
        for part in sorted(parts, key=lambda part: part.spacing.reach, reverse=True):
            if not groups or _WIDEST_SHARED_RATIO * part.spacing.reach < groups[-1][0].spacing.reach:
                groups.append([])
            groups[-1].append(part)
        for group in groups:
            signals = (signal for part in group for signal in part.signals)
            dynamics = Dynamics(plant, signals, group[0].spacing.reach)
            for part in group:
                part.dynamics = dynamics

    def tables(self, part: Part, step: Fraction) -> Tables:
        """The part's grid, which is often the one that the part before it used."""
        grid = (part.dynamics, step, max(part.spacing.reach // step, 1), part.spacing.horizon)
        latest = self._latest
        if (
            latest is None
            or (latest.dynamics, latest.step, latest.steps, latest.horizon) != grid
            or (len(latest) - len(part.signals)) * table_bytes(latest.dynamics, latest.steps)
            > MEMORY / 8
        ):
            del latest
            self._latest = None
            self._latest = latest = Tables(*grid)
        return latest
