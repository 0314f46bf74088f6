"""Measure everything on the speed page. ``python benchmarks/run.py --help`` lists the parts."""

import argparse
import os
import platform
from importlib.metadata import version

import engine
import evolution
import ode
import own_rule
import studies


def main() -> None:
    parts = {
        "pair": lambda: engine.against_peers("sun-ke"),
        "ring": lambda: engine.against_peers("sun-ke-ring"),
        "mimics": engine.many_mimics,
        "evolution": evolution.measure,
        "rules": engine.kinds_and_rules,
        "recognition": engine.recognition,
        "environment": engine.changing_rates,
        "predators": engine.many_predators,
        "own-rule": own_rule.rows,
        "studies": lambda: studies.measure(options.quick),
        "ode": lambda: ode.measure(options.quick),
    }
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", help=f"any of {', '.join(parts)}; by default, all")
    parser.add_argument("--quick", action="store_true", help="shorten the two longest measures")
    options = parser.parse_args()
    if unknown := [part for part in options.parts if part not in parts]:
        parser.error(f"there is no part {unknown[0]!r}. Choose from {', '.join(parts)}.")
    print(f"{platform.platform()}, {os.cpu_count()} cores, Python {platform.python_version()}")
    print(", ".join(f"{name} {version(name)}" for name in ("numba", "libroadrunner", "bngsim")))
    for part in options.parts or parts:
        for measure, value, target in parts[part]():
            print(f"{measure:<80}{value:>10,.2f}  {target}", flush=True)


if __name__ == "__main__":
    main()
