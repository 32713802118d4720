"""Run benchmark suites. Use `benchmarks/run`, which installs what they need."""

import argparse
import importlib
from pathlib import Path

from harness import FIRST_RELEASE, Logs, describe_machine

SUITES = (
    "exact",
    "first_use",
    "release",
    "spine",
    "late",
    "stays",
    "distances",
    "outbreaks",
    "store",
    "methods",
    "kafka",
    "http",
    "watches",
    "reading",
    "cluster",
    "archives",
    "graphs",
)


def main():
    parser = argparse.ArgumentParser(prog="benchmarks/run", description=__doc__)
    parser.add_argument("folder", type=Path, help="a folder of public logs; docs/performance.md lists them")
    parser.add_argument("suites", nargs="*", help=f"{', '.join(SUITES)}, or SUITE.PART (default: all)")
    parser.add_argument("--against", metavar="COMMIT", default=FIRST_RELEASE, help="the peer of `release` and `spine`")
    options = parser.parse_args()
    if unknown := [name for name in options.suites if name.split(".")[0] not in SUITES]:
        parser.error(f"there is no suite {unknown[0]}")
    describe_machine()
    for name in options.suites or SUITES:
        suite, _, only = name.partition(".")
        for part in importlib.import_module(f"suite_{suite}").PARTS:
            if only in ("", part.__name__):
                print(f"\n## {suite}.{part.__name__}", flush=True)
                part(Logs(options.folder.resolve(), options.against))


if __name__ == "__main__":
    main()
