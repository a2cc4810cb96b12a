"""`make bench`, or `make bench ARGS="fits policies"` for a part of it. See docs/performance.md."""

import argparse
import importlib
import os
import platform
import re
import sys
from importlib.metadata import version
from pathlib import Path

from tests.benchmarks.table import line, markdown

PARTS = ("fits", "lives", "policies", "importing", "stored_fits", "serving", "workers")
_LIBRARIES = ("overhaul", "surpyval", "relife", "numpy", "scipy")


def main():
    parser = argparse.ArgumentParser("make bench", description="Time Overhaul beside its peers.")
    parser.add_argument("parts", nargs="*", metavar="PART", help=f"any of {', '.join(PARTS)} (default: all)")
    parts = parser.parse_args().parts or PARTS
    if unknown := set(parts) - set(PARTS):
        parser.error(f"there is no part {min(unknown)!r}; choose from {', '.join(PARTS)}")
    os.environ |= {"OPENBLAS_NUM_THREADS": "1", "OMP_NUM_THREADS": "1"}  # one core each, for us and for the peers
    rows = []
    for part in parts:
        for row in importlib.import_module(f"tests.benchmarks.{part}").rows():
            print(line(row.cells()), file=sys.stderr, flush=True)
            rows.append(row)
    print(f"\n{machine()}\n\n{markdown(rows)}")


def machine():
    named = re.search(r"model name\s*: (.*)", Path("/proc/cpuinfo").read_text())
    memory = os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES") / 2**30
    hardware = f"{named[1] if named else platform.machine()}, {os.cpu_count()} cores, {memory:.0f} GiB"
    return f"{hardware}; Python {platform.python_version()}, " + ", ".join(f"{n} {version(n)}" for n in _LIBRARIES)


if __name__ == "__main__":
    main()
