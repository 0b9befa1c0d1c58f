"""Runs the simulations of Sesia, Sabatti and Candès, and draws their box plots.

    python benches/reproduce.py            # the grid in docs/reproduction.md
    python benches/reproduce.py --grid full

Each result is kept in benches/results/paper as it arrives, so the same command resumes.
"""

import argparse
import json
import os
from concurrent.futures import ProcessPoolExecutor, as_completed
from pathlib import Path

import pandas as pd
from matplotlib.figure import Figure

from common import mean_and_error, print_header, print_row, results_folder
from paper.experiments import replicate, stand_in
from paper.published import PUBLISHED

Grid = dict[str, tuple[tuple[int, ...], int]]

SIZES = (10, 25, 50, 100, 500, 1000, 5000, 10_000)
# For each experiment, its amplitudes or numbers of unlabelled samples, and its replications.
GRIDS: dict[str, Grid] = {
    "full": {
        **{name: (tuple(column), 100) for name, column in PUBLISHED.items()},
        "genotypes-groups": (tuple(PUBLISHED["genotypes-representatives"]), 100),
        "chain-unlabelled": (SIZES, 100),
        "hmm-unlabelled": (SIZES, 100),
    },
    "docs": {
        "chain-true": ((7, 10, 20), 100),
        "chain-fitted": ((7, 10, 20), 100),
        "hmm-true": ((4, 6, 10), 100),
        "hmm-fitted": ((4, 6, 10), 100),
        "chain-unlabelled": ((10, 100, 1000), 20),
        "hmm-unlabelled": ((10, 100, 1000), 20),
        "genotypes-representatives": ((10, 14, 20), 5),
        "genotypes-groups": ((10, 14, 20), 10),
    },
}


def cell(experiment: str, setting: int, number: int) -> Path:
    return results_folder("paper") / f"{experiment}-{setting}-{number}.json"


def run_missing(grid: Grid, workers: int) -> None:
    jobs = [
        (experiment, missing, number)
        for experiment, (settings, replications) in grid.items()
        for number in range(replications)
        if (missing := [s for s in settings if not cell(experiment, s, number).exists()])
    ]
    if any(experiment.startswith("genotypes") for experiment, _, _ in jobs):
        stand_in()
    pool = ProcessPoolExecutor(workers)
    try:
        futures = {pool.submit(replicate, *job): job for job in jobs}
        for future in as_completed(futures):
            experiment, settings, number = futures[future]
            for setting, outcome in zip(settings, future.result(), strict=True):
                path = cell(experiment, setting, number)
                path.with_suffix(".partial").write_text(json.dumps(outcome))
                path.with_suffix(".partial").replace(path)
    finally:
        pool.shutdown(cancel_futures=True)


def collect(grid: Grid) -> pd.DataFrame:
    rows = [
        (experiment, setting, *json.loads(cell(experiment, setting, number).read_text()))
        for experiment, (settings, replications) in grid.items()
        for setting in settings
        for number in range(replications)
    ]
    return pd.DataFrame(rows, columns=["experiment", "setting", "FDP", "power"])


def tabulate(results: pd.DataFrame) -> None:
    print_header("Experiment", "Setting", "Runs", "FDR (s.e.)", "Paper", "Power (s.e.)", "Paper")
    for (experiment, setting), runs in results.groupby(["experiment", "setting"], sort=False):
        fdr, power = (
            f"{x:.3f}" if x else "" for x in PUBLISHED.get(experiment, {}).get(setting, (0, 0))
        )
        print_row(
            [
                experiment,
                setting,
                len(runs),
                mean_and_error(runs.FDP),
                fdr,
                mean_and_error(runs.power),
                power,
            ]
        )


def draw(results: pd.DataFrame, path: Path) -> None:
    experiments = list(results.groupby("experiment", sort=False))
    columns = min(4, len(experiments))
    rows = -(-len(experiments) // columns)
    figure = Figure(figsize=(3 * columns, 4.2 * rows), layout="constrained")
    panels = figure.subfigures(rows, columns, squeeze=False).ravel()
    for panel, (experiment, runs) in zip(panels, experiments, strict=False):
        panel.suptitle(experiment.replace("-", ", "))
        axes = panel.subplots(2, sharex=True)
        for ax, (measure, index, top) in zip(axes, [("power", 1, 1), ("FDP", 0, 0.6)], strict=True):
            boxes = dict(list(runs.groupby("setting")[measure]))
            ax.boxplot(
                list(boxes.values()),
                positions=range(len(boxes)),
                flierprops={"markersize": 2},
                medianprops={"color": "black"},
            )
            ax.plot([box.mean() for box in boxes.values()], "o", markersize=4, label="our mean")
            if paper := PUBLISHED.get(experiment):
                ax.plot([paper[s][index] for s in boxes], "x", label="paper's mean")
            ax.set(ylabel=measure, ylim=(-0.02, max(top, runs[measure].max()) + 0.02))
        axes[0].legend(fontsize=8, loc="best", frameon=False)
        axes[1].axhline(0.1, color="red", linestyle="--", linewidth=1)
        axes[1].set_xticks(range(len(boxes)), list(map(str, boxes)))
        axes[1].set_xlabel("unlabelled samples" if "unlabelled" in experiment else "amplitude")
    figure.savefig(path, dpi=80)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--grid", choices=GRIDS, default="docs")
    parser.add_argument("--only", nargs="+", choices=GRIDS["full"], metavar="EXPERIMENT")
    parser.add_argument("--workers", type=int, default=os.cpu_count())
    arguments = parser.parse_args()
    grid = {name: GRIDS[arguments.grid][name] for name in arguments.only or GRIDS[arguments.grid]}
    run_missing(grid, arguments.workers)
    results, picture = collect(grid), results_folder("paper") / "reproduction.png"
    tabulate(results)
    draw(results, picture)
    print(f"\nBox plots: {picture}")


if __name__ == "__main__":
    main()
