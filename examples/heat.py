"""Heat spreads through a cube of 1,000 cells from a corner whose temperature is uncertain.

How warm does the centre get? Writes heat.png, and needs zonostl[plot].
"""

import zonostl as zs

cube = zs.models.heat(10)
centre = "x556"

specs = {
    "stays cool": f"G[0,40] {centre} <= 0.03",
    "stays cooler": f"G[0,40] {centre} <= 0.029",
    "warms up and stays warm": f"F[0,15] G[0,20] {centre} >= 0.02",
}
results = zs.verify_all(cube.system, specs, initial=cube.initial)
for result in results.values():
    print(result)

print(zs.robustness(cube.system, specs["stays cool"], initial=cube.initial))

ax = zs.plot.result(
    cube.system, specs["stays cooler"], results["stays cooler"], initial=cube.initial
)
ax.figure.savefig("heat.png")
