"""A mobile robot tracks a planned path under a disturbance. Does it complete its task?

It must reach a first region within 4 s, be in a second one exactly 6 s later, and never touch the
obstacle. When it reaches the first depends on the trajectory, so no check of whole reachable sets
could prove this. Writes robot.png, and needs zonostl[plot].
"""

import matplotlib.pyplot as plt
import numpy as np

import zonostl as zs

# Along each axis: the robot's position and speed, then the plan's. The gains are an LQR's.
kp, kd = 3.162278, 4.040366
A = [[0, 1, 0, 0], [-kp, -kd, kp, kd], [0, 0, 0, 1], [0, 0, 0, 0]]
B = [[0, 0], [1, 1], [0, 0], [1, 0]]  # the planned acceleration, and the disturbance
system = zs.LinearSystem(
    np.kron(A, np.eye(2)),
    np.kron(B, np.eye(2)),
    states=["x", "y", "vx", "vy", "plan_x", "plan_y", "plan_vx", "plan_vy"],
)
offset = np.array([0.1, 0.1, 0, 0, 0, 0, 0, 0])
initial = zs.Box(-offset, offset)
plan = {0: (1, 0.5), 1: (0, 0), 4: (0, -0.5), 6: (0, 0)}  # accelerations, by starting time
inputs = zs.InputSchedule(
    (start, zs.Box([*push, -0.1, -0.1], [*push, 0.1, 0.1])) for start, push in plan.items()
)


def task(second_region, obstacle_height):
    return (
        "F[0,4] (1.98 <= x <= 2.02 and 0.8 <= y <= 1.2"
        f" and X[6] ({second_region} and 0.35 <= y <= 0.65))"
        f" and G[0,10] not (4 <= x <= 5 and 0 <= y <= {obstacle_height})"
    )


tasks = {
    "as planned": task("7.85 <= x <= 8.15", 1.8),
    "a narrower second region": task("7.97 <= x <= 8.03", 1.8),
    "a taller obstacle": task("7.85 <= x <= 8.15", 1.93),
}
results = zs.verify_all(system, tasks, initial=initial, inputs=inputs)
for name, result in results.items():
    print(f"{name}\n{result}\n")

sets = zs.reach(system, initial=initial, inputs=inputs, horizon=10, step=0.02, outputs=["x", "y"])
figure, panels = plt.subplots(2, figsize=(8, 4.6), sharex=True, layout="constrained")
for ax, name in zip(panels, ["as planned", "a taller obstacle"], strict=True):
    zs.plot.reach(sets, "x", "y", ax=ax)
    zs.plot.formula(system, tasks[name], "x", "y", ax=ax)
    if results[name].counterexample:
        zs.plot.trajectory(results[name].counterexample, "x", "y", ax=ax)
    ax.set_title(f"{name}: {results[name].verdict.value}", loc="left")
    ax.label_outer()
figure.legend(*ax.get_legend_handles_labels(), loc="outside lower center", ncols=5, frameon=False)
figure.savefig("robot.png")
