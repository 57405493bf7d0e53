"""Runs `hachure bench --over` for each technique, and keeps the few figures that the manual shows.

Usage: python3 benches/terrains.py [--technique NAME]... [--orbit] [--quality] FILE..., after
`cargo build --release`.
"""

import argparse
import tempfile
from pathlib import Path

import records
import tables
from records import TECHNIQUES, Json

ORBIT = """
[[keyframes]]
time = 0
camera.azimuth = 0

[[keyframes]]
time = 12
camera.azimuth = 360
"""


def measure(options: argparse.Namespace, technique: str) -> Json:
    """One run of both presets over all grids."""
    with tempfile.TemporaryDirectory() as folder:
        scene = Path(folder, "scene.toml")
        scene.write_text(f'version = 2\ntechniques = ["{technique}"]\n' + (ORBIT if options.orbit else ""), "utf-8")
        words = ["--sweep", "preset=paper,tuned", "--budget", options.budget, *records.flood(technique)]
        words += ["--quality", "--size", "640x480"] if options.quality else []
        return records.bench(options.binary, [scene, *records.data_set(options.grids), *words])


def main() -> None:
    parser = records.parser(__doc__)
    parser.add_argument("grids", nargs="+", type=Path, metavar="FILE")
    parser.add_argument("--technique", action="append", choices=TECHNIQUES, help="all five if absent")
    parser.add_argument("--orbit", action="store_true", help="circle the terrain once in 12 s")
    parser.add_argument("--quality", action="store_true", help="measure error, flicker and pops, at 640 x 480")
    parser.add_argument("--budget", default="20", help="seconds of sampling for each technique")
    options = parser.parse_args()

    rows = []
    for technique in options.technique or TECHNIQUES:
        results = measure(options, technique)
        cases = [records.figures(case) for case in results["cases"]]
        for grid, paper, tuned in zip(options.grids, cases[::2], cases[1::2], strict=True):
            rows.append({"technique": technique, "grid": grid.name, "paper": paper, "tuned": tuned})
    record = {"origin": records.origin(results), "budget": options.budget, "orbit": options.orbit, "rows": rows}
    records.save(options.json, record)
    table = tables.quality if options.quality else tables.terrains
    print(tables.device(record["origin"]), table(record), sep="\n\n")


if __name__ == "__main__":
    main()
