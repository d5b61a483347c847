"""What a bracket on the robustness costs, beside verifications that are as near the boundary."""

from functools import partial

from measure import timed

import zonostl as zs
from cases import support

OSCILLATOR = next(case for case in support.load_cases("small") if case["id"] == "oscillator-1")
# Each formula holds with the margin m, for m below its least robustness.
PROBLEMS = [
    ({"model": "heat:5"}, "G[0,40] x63 <= 0.2 - {m}", 1e-6),
    ({"model": "heat:20"}, "G[0,40] x4211 <= 0.2 - {m}", 1e-6),
    ({"model": "beam:100"}, "G[0,0.01] x170 <= 80 - {m}", 1e-3),
    ({"model": "beam:500"}, "G[0,0.01] x850 <= 80 - {m}", 1e-3),
    (OSCILLATOR, "F[0,12] G[0,3] abs(x1) < 0.24 - {m}", 1e-6),
    (OSCILLATOR, "G[0,8] (x1 > 0.3 - {m} -> F[0,2] x1 < -0.17 - {m})", 1e-6),
]


def run_margins() -> None:
    print("\n| model | formula | tolerance | bracket, ms | verified, ms | falsified, ms | ratio |")
    print("|---|---|--:|--:|--:|--:|--:|")
    for case, formula, tolerance in PROBLEMS:
        system, initial, inputs = support.build(case)
        sets = {"initial": initial, "inputs": inputs, "progress": False}
        plain = formula.replace(" - {m}", "")
        seconds, found = timed(partial(zs.robustness, system, plain, tolerance=tolerance, **sets))
        assert found.reason is None
        costs = []
        for margin in (found.lower, found.upper + tolerance):
            cost, result = timed(partial(zs.verify, system, formula.format(m=margin), **sets))
            assert result.verdict.value == ("verified" if margin == found.lower else "falsified")
            costs.append(cost)
        print(
            f"| {case.get('model', 'oscillator')} | `{plain}` | {tolerance:g} "
            f"| {1e3 * seconds:.0f} | {1e3 * costs[0]:.0f} | {1e3 * costs[1]:.0f} "
            f"| {2 * seconds / sum(costs):.1f} |"
        )
