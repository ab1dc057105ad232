"""gchem and Nautilus 2.1.3 in turn, on one thread, as whole processes."""

from __future__ import annotations

import csv
import gzip
import json
import statistics
import subprocess
import sys
from collections import defaultdict
from pathlib import Path

from common import DATA, ROOT, nautilus_folder, print_table  # isort: skip
import h5py
import numpy as np

import gchem

PACKAGE = "nautilus-astrochem-code==2.1.3"


def find_nautilus(environment: Path) -> Path:
    """Nautilus's binary, without its launcher. Its published wheel goes into an environment of its own."""
    pattern = "lib/*/site-packages/nautilus_astrochem_code/binaries/nautilus_code"
    if not any(environment.glob(pattern)):
        subprocess.run([sys.executable, "-m", "venv", environment], check=True)
        subprocess.run(
            [environment / "bin/pip", "install", "--quiet", "--only-binary", ":all:", PACKAGE], check=True
        )
    return next(environment.glob(pattern))


def timed(call: list[str | Path], folder: Path = ROOT) -> tuple[float, float, str]:
    """Wall seconds, peak resident MB and standard output of a process."""
    # A child starts with its parent's peak memory, so a small process in between does the measuring.
    code = (
        "import os, subprocess, sys, time; began = time.perf_counter();"
        "process = subprocess.Popen(sys.argv[1:]);"
        "_, status, usage = os.wait4(process.pid, 0);"
        "print('\\n', time.perf_counter() - began, usage.ru_maxrss); sys.exit(status != 0)"
    )
    run = subprocess.run(
        [sys.executable, "-c", code, *call], cwd=folder, capture_output=True, text=True, check=True
    )
    output, seconds, kilobytes = run.stdout.rsplit(maxsplit=2)
    return float(seconds), float(kilobytes) / 1024, output


def worst_error(case: str, times: np.ndarray, abundances: dict[str, np.ndarray]) -> float:
    """The largest relative difference from the reference, over abundances above 1e-12 at all its times."""
    with gzip.open(DATA / "nautilus/cases" / case / "reference.csv.gz", "rt") as file:
        header, *rows = csv.reader(file)
    reference = np.array(rows, dtype=float)
    outputs = np.abs(np.log(times / reference[:, :1])).argmin(axis=1)
    got, expected = np.column_stack([abundances[name][outputs] for name in header[1:]]), reference[:, 1:]
    return float(np.abs(got[expected > 1e-12] / expected[expected > 1e-12] - 1).max())


def compare(case: str, outputs: int, binary: Path, scratch: Path, repeats: int) -> list[str]:
    folder = nautilus_folder(case, scratch, relative_tolerance="1.0000E-04", nb_outputs=outputs)
    gchem_call = [
        sys.executable,
        "-m",
        "gchem",
        "run",
        folder,
        "--method",
        "rates",
        "--compat",
        "nautilus-2.1",
    ]
    samples: dict[str, list[float]] = defaultdict(list)
    for _ in range(repeats):
        (folder / "nautilus.nc").unlink(missing_ok=True)
        seconds, memory, _ = timed([binary, f"--network={folder}", "--output=nautilus.nc"], folder)
        samples["peer"].append(seconds)
        samples["peer memory"].append(memory)
        seconds, memory, report = timed([*gchem_call, "--json", "-o", "gchem.nc"], folder)
        samples["whole"].append(seconds)
        samples["memory"].append(memory)
        samples["integration"].append(json.loads(report)["integration_seconds"])
    median = {key: statistics.median(values) for key, values in samples.items()}

    with h5py.File(folder / "nautilus.nc") as file:
        names = [b"".join(np.atleast_1d(name)).decode().strip() for name in file["species"][...]]
        peer = dict(zip(names, file["abundances"][:, 0].T, strict=True))
        peer_error = worst_error(case, file["time"][...] / 3.15576e7, peer)
    result = gchem.load_result(folder / "gchem.nc")
    error = worst_error(case, result.time, {name: result[name] for name in names})
    return [
        f"`{case}`",
        str(outputs),
        f"{median['peer']:.1f}",
        *(f"{median[key]:.2f} ({median['peer'] / median[key]:.0f}×)" for key in ("integration", "whole")),
        f"{median['peer memory']:.0f}, {median['memory']:.0f}",
        f"{peer_error:.2%}, {error:.2%}",
    ]


def report(scratch: Path, environment: Path, repeats: int) -> None:
    binary = find_nautilus(environment)
    header = ["Case", "Outputs", "Nautilus (s)", "gchem, integration (s)", "gchem, whole process (s)"]
    rows = (
        compare(case, outputs, binary, scratch, repeats)
        for outputs in (106, 36)
        for case in ("cold-core-2phase", "cold-core-3phase")
    )
    print_table([*header, "Peak MB: Nautilus, gchem", "Worst error: Nautilus, gchem"], rows)
    starts = [timed([sys.executable, "-m", "gchem", "--help"])[0] for _ in range(15)]
    print(f"gchem --help: {statistics.median(starts):.2f} s\n")
