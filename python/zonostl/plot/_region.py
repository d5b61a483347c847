"""Convex regions that may be unbounded. Importing this imports matplotlib."""

from typing import Any

import numpy as np
from matplotlib.patches import Patch
from matplotlib.path import Path

from zonostl._model.arrays import Array


class Region(Patch):
    """``{p : normal · p >= offset}`` for all its sides, cut to the view each time it is drawn."""

    def __init__(self, sides: list[tuple[Array, float]], **style: Any) -> None:
        super().__init__(**style)
        self.sides = sides
        self.set_in_layout(False)

    def get_path(self) -> Path:
        # A legend asks before there are axes. The frame lies outside the view, to hide its edges.
        view = self.axes.viewLim.expanded(1.2, 1.2).extents if self.axes else (0, 0, 1, 1)
        left, bottom, right, top = view
        corners = np.array([[left, bottom], [right, bottom], [right, top], [left, top]])
        for normal, offset in self.sides:
            corners = _cut(corners, normal, offset)
        return Path(np.vstack([corners, corners[:1]]), closed=len(corners) > 0)

    def landmarks(self) -> Array:
        """Its corners, which the view should include."""
        normals, offsets = (np.array(part) for part in zip(*self.sides, strict=True))
        first, second = np.triu_indices(len(offsets), 1)
        pairs = np.stack([normals[first], normals[second]], axis=1)
        scales = np.abs(pairs[:, 0] * pairs[:, 1, ::-1]).sum(axis=1)
        crossing = np.abs(np.linalg.det(pairs)) > 1e-9 * scales
        ends = np.column_stack([offsets[first], offsets[second]])[crossing, :, None]
        points = np.linalg.solve(pairs[crossing], ends)[..., 0]
        slack = 1e-9 * (np.abs(points) @ np.abs(normals.T))
        corners: Array = points[(points @ normals.T + slack >= offsets).all(axis=1)]
        return corners


def _cut(corners: Array, normal: Array, offset: float) -> Array:
    margins = corners @ normal - offset
    kept = []
    for k, (corner, margin) in enumerate(zip(corners, margins, strict=True)):
        if (margin >= 0) != (margins[k - 1] >= 0):
            kept.append(corner + (corners[k - 1] - corner) * margin / (margin - margins[k - 1]))
        if margin >= 0:
            kept.append(corner)
    return np.array(kept).reshape(-1, 2)
