"""Run the benchmarks, each beside its baseline and in a process of its own: ``run.py [NAME]...``."""

import importlib
import multiprocessing
import os
import platform
import sys
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path


def measure(module):
    return list(importlib.import_module(module).run())


if __name__ == "__main__":
    found = sorted(path.stem.removeprefix("bench_") for path in Path(__file__).parent.glob("bench_*.py"))
    print(f"{platform.machine()}, {os.cpu_count()} cores, Python {platform.python_version()}\n")
    print("| Benchmark | Measured | Baseline | Target | Met |\n|---|---|---|---|---|")
    for name in sys.argv[1:] or found:
        with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
            for row in pool.submit(measure, f"bench_{name}").result():
                print("| " + " | ".join([*row[:4], "yes" if row.met else "no"]) + " |", flush=True)
