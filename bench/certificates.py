"""Check each case's certificate, and offer it for its twin. docs/certificates.md has figures."""

import argparse
import sys
from collections.abc import Callable
from difflib import SequenceMatcher
from pathlib import Path
from tempfile import TemporaryDirectory
from time import process_time
from typing import Any

import zonostl as zs

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))
import support

Case = dict[str, Any]

DEFAULT = ["paper", "small", "random", "robot", "hard"]


def twin_of(case: Case, cases: list[Case]) -> Case | None:
    """The most similar case with the same system and sets, and the opposite verdict."""
    keys = ("model", "constant_input", "system", "initial", "inputs")
    twins = [
        other
        for other in cases
        if other["expected"] != case["expected"] and all(other.get(k) == case.get(k) for k in keys)
    ]
    return max(
        twins,
        key=lambda other: SequenceMatcher(None, case["formula"], other["formula"]).ratio(),
        default=None,
    )


def attempt(check: Callable[[], bool]) -> tuple[bool | None, str]:
    """The answer, or None beyond the checker's limits; and its text with the CPU seconds."""
    start = process_time()
    try:
        answer = check()
    except zs.ZonostlError as error:
        return None, f"{error} | "
    return answer, f"{'accepted' if answer else 'rejected'} | {process_time() - start:.2f}"


def run_case(case: Case, twin: Case | None, file: Path) -> bool:
    """Print one row. Returns whether the checker answered as it should."""
    system, initial, inputs = support.build(case)
    sets = {"initial": initial, "inputs": inputs}
    made = zs.verify(system, case["formula"], **sets, progress=False).certificate
    if made is None:
        print(f"| {case['id']} | no certificate |")
        return bool(case.get("boundary"))
    made.save(file)
    certificate = zs.Certificate.load(file)
    own, text = attempt(lambda: certificate.check(system, case["formula"], **sets))
    other, other_text = None, " | "
    if twin and own is not None:
        other, other_text = attempt(lambda: certificate.check(system, twin["formula"], **sets))
    right = own is not False and other is not True
    label = case["id"] if right else f"WRONG: {case['id']}"
    print(f"| {label} | {file.stat().st_size:,} | {text} | {other_text} |", flush=True)
    return right


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("suites", nargs="*", help=f"of {', '.join(DEFAULT)}, arch")
    parser.add_argument("--only", default="", help="only the cases whose name contains this")
    options = parser.parse_args()
    if unknown := set(options.suites) - {*DEFAULT, "arch"}:
        parser.error(f"no such suite: {', '.join(sorted(unknown))}")
    right = True
    with TemporaryDirectory() as folder:
        for suite in options.suites or DEFAULT:
            print(f"\n| {suite} | bytes | own problem | CPU s | twin | CPU s |")
            print("|---|--:|---|--:|---|--:|")
            cases = support.load_cases(suite)
            for case in (case for case in cases if options.only in case["id"]):
                try:
                    right &= run_case(case, twin_of(case, cases), Path(folder) / "proof.json")
                except support.MissingData as missing:
                    print(f"| {case['id']} | skipped: {missing} |")
    return 0 if right else 1


if __name__ == "__main__":
    sys.exit(main())
