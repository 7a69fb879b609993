"""`check.py CASES…` holds each case's expectation to the model."""

import json
import math
import sys

from read import read


def differences(got, wanted):
    names = [name for name in ("error", "bytes", "histogram") if got.get(name) != wanted.get(name)]
    # A case writes its extremes as decimals.
    ours, theirs = (sum(result.get("minmax", []), []) for result in (got, wanted))
    if len(ours) != len(theirs) or not all(math.isclose(a, b, rel_tol=1e-7) for a, b in zip(ours, theirs)):
        names.append("minmax")
    return [f"{name} {got.get(name)}, expected {wanted.get(name)}" for name in names]


def main(paths):
    passed = failed = 0
    for path in paths:
        with open(path, encoding="utf-8") as file:
            for case in map(json.loads, file):
                found = differences(read(case), case["expect"])
                for difference in found:
                    print(f"FAILED {case['id']}: {difference}")
                passed, failed = passed + (not found), failed + bool(found)
    print(f"{passed} passed, {failed} failed")
    return 0 if passed and not failed else 1


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
