"""How a grid scales with cores, and whether its memory grows with its size.

Usage: python benchmarks/grid_scaling.py [--models 200] [--model cold-core]

Runs the whole ``gchem grid`` command three times: a tenth of the models on two workers, and all on one
and on two. Run it on a quiet machine. It needs psutil, which comes with the extra ``dask``.
"""

import argparse
import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from pathlib import Path

from common import print_table  # isort: skip
import numpy as np
import psutil

import gchem


def measure(model: str, n_models: int, n_workers: int, output: Path) -> tuple[float, ...]:
    """Wall time and the CPU time of the models (s); the peak MB of the parent and the largest worker."""
    command = [sys.executable, "-m", "gchem", "grid", model, "-o", str(output), "--workers", str(n_workers)]
    command += [
        "--random",
        "density=1e3:1e6:log",
        "--random",
        "gas_temperature=8:20",
        "--samples",
        str(n_models),
    ]
    parent = worker = 0
    with tempfile.TemporaryFile("w+") as log:
        began = time.perf_counter()
        process = psutil.Popen(command, stdout=log, stderr=log)
        while process.poll() is None:
            with suppress(psutil.NoSuchProcess):
                parent = max(parent, process.memory_info().rss)
                worker = max([worker, *(child.memory_info().rss for child in process.children())])
            with suppress(psutil.TimeoutExpired):
                process.wait(1)  # looking costs time on the cores being measured
        seconds = time.perf_counter() - began
        if not output.exists() or gchem.GridResult(output).failures:
            log.seek(0)
            sys.exit(f"{subprocess.list2cmdline(command)} failed:\n{log.read()}")
    with gchem.GridResult(output).to_xarray() as data:
        return seconds, float(data["cpu_time"].sum()), parent / 1e6, worker / 1e6


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--models", type=int, default=200)
    parser.add_argument("--model", default="cold-core")
    parser.add_argument("--repeats", type=int, default=5)
    arguments = parser.parse_args()
    runs = [(max(arguments.models // 10, 2), 2), (arguments.models, 1), (arguments.models, 2)]
    with tempfile.TemporaryDirectory() as folder:
        outputs, turns = [Path(folder, f"{number}.nc") for number in range(len(runs))], []
        for _ in range(arguments.repeats):
            for output in outputs:
                output.unlink(missing_ok=True)
            turns.append([measure(arguments.model, *run, x) for run, x in zip(runs, outputs, strict=True)])
        with gchem.GridResult(outputs[1]).to_xarray() as one, gchem.GridResult(outputs[2]).to_xarray() as two:
            same = np.array_equal(one["abundance"], two["abundance"])
    medians = np.median(turns, axis=0)
    print_table(
        ["Models", "Workers", "Wall time (s)", "In the models (CPU s)", "Parent (MB)", "Largest worker (MB)"],
        (
            [*map(str, run), f"{wall:.1f}", f"{cpu:.1f}", f"{parent:.0f}", f"{worker:.0f}"]
            for run, (wall, cpu, parent, worker) in zip(runs, medians, strict=True)
        ),
    )
    gains = [one[0] / two[0] for _, one, two in turns]
    spread = f"from {min(gains):.2f} to {max(gains):.2f}"
    print(f"Two workers are {np.median(gains):.2f} times as fast as one in the median turn, and {spread}.")
    print(f"Their abundances are {'identical' if same else 'NOT identical'}.")


if __name__ == "__main__":
    main()
