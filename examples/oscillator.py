"""A damped oscillator under a disturbance: one property that holds, and one that does not."""

import zonostl as zs

system = zs.LinearSystem([[0, 1], [-4, -0.4]], [[0], [1]], states=["p", "v"])
initial = zs.Box([0.9, -0.1], [1.1, 0.1])
disturbance = zs.Box([-0.1], [0.1])

rebounds = zs.verify(
    system, "G[0,8] (p > 0.3 -> F[0,2] p < -0.17)", initial=initial, inputs=disturbance
)
print(rebounds)

settles = zs.verify(system, "F[0,12] G[0,3] abs(p) < 0.23", initial=initial, inputs=disturbance)
print(settles)
print("starting from", settles.counterexample.initial_state)
