"""Measure everything on the speed page. ``python benchmarks/run.py --help`` lists the parts."""

import argparse
import os
import platform
from importlib.metadata import version

import engine
import ode
import studies


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", help="any of engine, studies and ode; all by default")
    parser.add_argument("--quick", action="store_true", help="shorten the two longest measures")
    options = parser.parse_args()
    parts = {
        "engine": engine.measure,
        "studies": lambda: studies.measure(options.quick),
        "ode": lambda: ode.measure(options.quick),
    }
    libraries = ", ".join(f"{name} {version(name)}" for name in ("numba", "gillespy2", "rebop"))
    print(f"{platform.platform()}, {os.cpu_count()} cores, Python {platform.python_version()}")
    print(libraries)
    for part in options.parts or parts:
        for row in parts[part]():
            print(f"{row['measure']:<72}{row['value']:>10,.2f}  {row['target']}", flush=True)


if __name__ == "__main__":
    main()
