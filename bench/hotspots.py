"""Where a verification of the 1,000-state heat cube spends its time. Needs pyinstrument.

Calls into the core appear as leaves. To look inside them on Linux:
perf record -g python bench/hotspots.py && perf report
"""

import argparse
import re
from pathlib import Path
from time import perf_counter

from pyinstrument import Profiler

import zonostl as zs

# The greatest temperature of the centre is 0.0296636.
FORMULAS = ["G[0,40] x556 <= 0.0297", "G[0,40] x556 <= 0.0296"]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("formulas", nargs="*", default=FORMULAS)
    parser.add_argument("--seconds", type=float, default=2, help="how long to repeat each for")
    parser.add_argument("--html", type=Path, help="also write the profile as a page")
    options = parser.parse_args()
    cube = zs.models.heat(10)

    def run(formula: str) -> zs.Result:
        return zs.verify(cube.system, formula, initial=cube.initial, progress=False)

    profiler = Profiler(interval=2e-4)
    for formula in options.formulas:
        run(formula)  # imports and the parser's tables are no part of the profile
        result = run(formula)
        cost = result.statistics
        print(
            f"{result}\n  reachability {cost.reachability * 1e3:.2f} ms, "
            f"proof {cost.proof * 1e3:.2f} ms, falsification {cost.falsification * 1e3:.2f} ms"
        )
        end = perf_counter() + options.seconds
        with profiler:
            while perf_counter() < end:
                run(formula)
    shown = {"filter_threshold": 0.015, "show_regex": ".*zonostl.*"}
    tree = profiler.output_text(time="percent_of_total", processor_options=shown)
    print(re.sub(r"pybind11\w*\.", "core: ", tree))
    if options.html:
        profiler.write_html(options.html)


if __name__ == "__main__":
    main()
