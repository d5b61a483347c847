"""Which gains of a PD controller meet a specification, and with how much to spare?

A mass must return to its set point against a disturbing force, without overshoot and without
saturating its actuator. Writes gain_map.png, and needs zonostl[plot].
"""

from concurrent.futures import ProcessPoolExecutor

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.colors import TwoSlopeNorm

import zonostl as zs

# A margin is in the units of its predicate, so the force is scaled to compare with positions.
SPEC = "G[2.5,8] abs(p) < 0.15 and G[0,8] (p > -0.15 and abs(force / 10) < 1)"


def closed_loop(kp, kd):
    return zs.LinearSystem(
        [[0, 1], [-kp, -kd]], [[0], [1]], [[-kp, -kd]], states=["p", "v"], outputs=["force"]
    )


# Worker processes may import this file, and must not start a sweep of their own.
if __name__ == "__main__":
    kps, kds = np.linspace(1, 10, 13), np.linspace(0.5, 8, 11)
    with ProcessPoolExecutor() as pool:
        brackets = zs.sweep(
            zs.robustness,
            [{"system": closed_loop(kp, kd)} for kd in kds for kp in kps],
            formula=SPEC,
            initial=zs.Box([0.9, -0.1], [1.1, 0.1]),
            inputs=zs.Box([-0.2], [0.2]),
            tolerance=1e-3,
            executor=pool,
        )
    margins = [np.nan if isinstance(own, zs.Failure) else own.lower for own in brackets]
    margins = np.reshape(margins, (len(kds), len(kps)))
    row, column = np.unravel_index(np.nanargmax(margins), margins.shape)
    print(f"{(margins > 0).sum()} of {margins.size} designs are verified")
    print(f"the best margin is {margins[row, column]:.3f}, at kp = {kps[column]}, kd = {kds[row]}")

    figure, ax = plt.subplots(figsize=(6.4, 4), layout="constrained")
    cells = ax.pcolormesh(kps, kds, margins, cmap="RdBu", norm=TwoSlopeNorm(0, -0.4, 0.15))
    rows, columns = np.nonzero(margins > 0)
    ax.plot(kps[columns], kds[rows], "k.", markersize=3)
    ax.set(xlabel="kp", ylabel="kd", title="Dots mark the verified designs")
    figure.colorbar(cells, label="proven margin", extend="min")
    figure.savefig("gain_map.png")
