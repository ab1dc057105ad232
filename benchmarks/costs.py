"""What gchem's options cost, as ratios to a plain run of BATMAN in the same process."""

from __future__ import annotations

import statistics
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from common import nautilus_folder, print_table  # isort: skip
import numpy as np

import gchem

WARM_UP = {
    "dust_temperature": "gas",
    "history": [{"kind": "warm-up", "final_temperature": 200, "start": 1e5, "duration": 1e6}],
}


def integrate(models: list[gchem.Model], repeats: int) -> list[tuple[float, float]]:
    """The median integration time and the steps of each model. The models take turns."""
    runs = [[model.run().statistics for model in models] for _ in range(repeats)]
    return [
        (statistics.median(x["integration_seconds"] for x in own), own[0]["steps"])
        for own in zip(*runs, strict=True)
    ]


def first_run(model: gchem.Model) -> tuple[float, float]:
    """The time of a run that also assembles its equations, and that of its integration alone."""
    began = time.perf_counter()
    result = model.run()
    return time.perf_counter() - began, result.statistics["integration_seconds"]


def seconds(work: Callable[[], object], repeats: int) -> float:
    def once() -> float:
        began = time.perf_counter()
        work()
        return time.perf_counter() - began

    return statistics.median(once() for _ in range(repeats))


def ratios(folder: Path, repeats: int) -> Iterator[tuple[str, float, float]]:
    def load(**changes: object) -> gchem.Model:
        return gchem.load(
            folder, {"compat": "nautilus-2.1", "solver.rtol": 1e-4, "method": "rates", **changes}
        )

    small_and_warm = {"dust_temperature": 20, "radius": 2e-6}
    for place, changes in (
        ("10 K, 1e-5 cm", {}),
        ("20 K, 2e-6 cm", small_and_warm),
        ("20 K, 2e-6 cm, without `--compat`", {**small_and_warm, "compat": None}),
    ):
        moments, rates = integrate([load(**changes, method="moments"), load(**changes)], 3 * repeats)
        yield f"`moments` / `rates`, {place}", moments[0], rates[0]
    warm, fixed = integrate([load(**WARM_UP), load()], repeats)
    yield (
        "Smooth warm-up / fixed conditions, 1000 steps",
        1000 * warm[0] / warm[1],
        1000 * fixed[0] / fixed[1],
    )
    for method in ("rates", "moments"):
        runs = [
            [first_run(load(method=method, distribution="mrn", bins=bins)) for bins in (10, 1)]
            for _ in range(repeats)
        ]
        for part, ten, one in zip(("run", "integration"), *np.median(runs, axis=0), strict=True):
            yield f"Ten MRN bins / one, `{method}`, {part}", ten, one

    base = load()
    models = [base.replace({"density": density}) for density in (2e4, 2.1e4)]
    base.run()
    again = seconds(lambda: base.replace({"density": 2.1e4}).run(), repeats)
    yield (
        "Second run with another density / first, with reading",
        again,
        seconds(lambda: load().run(), repeats),
    )
    with ThreadPoolExecutor(2) as pool:
        turns = [
            (seconds(lambda: list(pool.map(gchem.Model.run, models)), 1), seconds(models[0].run, 1))
            for _ in range(7 * repeats)
        ]
    yield "Two models on two threads / one model", *np.median(turns, axis=0)


def report(scratch: Path, repeats: int) -> None:
    cases = ("cold-core-2phase", "cold-core-3phase")
    measured = zip(*(ratios(nautilus_folder(case, scratch), repeats) for case in cases), strict=True)
    rows = ([both[0][0], *(f"{a / b:.2f} ({a:.2f} s / {b:.2f} s)" for _, a, b in both)] for both in measured)
    print_table(["Ratio", *(f"`{case}`" for case in cases)], rows)
