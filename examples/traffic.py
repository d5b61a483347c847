"""Where can a car be within a second, if it stays on the road and heeds a no-passing sign?

Writes traffic.png, and needs zonostl[plot].
"""

import numpy as np

import zonostl as zs

# Positions along and across the road, then their speeds; the inputs are the accelerations.
car = zs.LinearSystem(np.eye(4, k=2), np.eye(4, 2, k=-2))
initial = zs.Box([-0.1, -0.1, 29.9, -0.1], [0.1, 0.1, 30.1, 0.1])
driver = zs.Box([-9, -9], [9, 9])
rules = "G[0,1] (x1 < 22 or x2 < 2) and G[0,1] -2 < x2 < 6"

legal = zs.predict(car, rules, initial=initial, inputs=driver, step=0.05)
for time in (0.5, 0.6, 0.7, 0.8, 1):
    low, high = legal.bounds("x2", time)
    print(f"t = {time:.1f}: x2 is in [{low:.3f}, {high:.3f}]")

possible = zs.reach(car, initial=initial, inputs=driver, horizon=1, step=0.01)
ax = zs.plot.reach(possible, "x1", "x2", label="physically possible")
zs.plot.prediction(legal, "x1", "x2", ax=ax, label="legal")
zs.plot.formula(car, rules, "x1", "x2", ax=ax)
ax.set(xlabel="along the road", ylabel="across the road", ylim=(-5, 7))
ax.legend(loc="upper left")
ax.figure.savefig("traffic.png")
