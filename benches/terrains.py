"""Times the preset `tuned` against `paper` on elevation models, with default settings.

Usage: python3 benches/terrains.py [--technique NAME]... [--orbit] FILE..., after `cargo build --release`.
"""

import argparse
import json
import statistics
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import Any

ROOT = Path(__file__).resolve().parent.parent
TECHNIQUES = ["stepped", "water", "painterly", "hatching", "patterns"]
ORBIT = """
[[keyframes]]
time = 0
camera.azimuth = 0

[[keyframes]]
time = 12
camera.azimuth = 360
"""
# What stands beside each ratio, as the work of `tuned` over that of `paper`.
COUNTS = {"Primitives": "primitives", "Fragment invocations": "fragment_invocations"}

Case = dict[str, Any]


def measure(options: argparse.Namespace, technique: str, grid: Path) -> dict[str, Any]:
    """The results of one interleaved run of both presets."""
    with tempfile.TemporaryDirectory() as folder:
        scene, results = Path(folder, "scene.toml"), Path(folder, "results.json")
        # A string in JSON is also one in TOML.
        file = json.dumps(str(grid.resolve()), ensure_ascii=False)
        text = f'version = 2\ntechniques = ["{technique}"]\nterrain.file = {file}\n'
        scene.write_text(text + (ORBIT if options.orbit else ""), encoding="utf-8")
        words = ["--sweep", "preset=paper,tuned", "--budget", options.budget, "--json", str(results)]
        run = subprocess.run([options.binary, "bench", scene, *words], capture_output=True, text=True, check=False)
        if run.returncode != 0:
            sys.exit(f"{technique} on {grid}: {run.stderr}")
        loaded: dict[str, Any] = json.loads(results.read_text(encoding="utf-8"))
    for case in loaded["cases"]:
        if case["status"] != "measured":
            sys.exit(f"{technique} on {grid}: {case.get('skipped') or case['status']}")
    return loaded


def work(pairs: list[list[Case]], count: str) -> str:
    counts = [[(case.get("counts") or {}).get(count, 0) for case in pair] for pair in pairs]
    if not all(paper and tuned for paper, tuned in counts):
        return "Not counted"
    return f"{statistics.geometric_mean(tuned / paper for paper, tuned in counts):.2f}×"


def row(technique: str, pairs: list[list[Case]]) -> list[str]:
    speedups = [tuned["versus_baseline"]["speedup"] for _, tuned in pairs]
    passes = [statistics.median(sum(it["calls"] for it in case["passes"]) for case in side) for side in zip(*pairs)]
    host = [statistics.median(case["host_ms"]["median"] for case in side) for side in zip(*pairs)]
    return [
        technique,
        f"{statistics.geometric_mean(speedups):.2f}×",
        f"{min(speedups):.2f} to {max(speedups):.2f}",
        f"{max(tuned['versus_baseline']['flip'] for _, tuned in pairs):.4f}",
        *(work(pairs, count) for count in COUNTS.values()),
        f"{passes[0]:.0f} → {passes[1]:.0f}",
        f"{host[0]:.2f} → {host[1]:.2f}",
    ]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("grids", nargs="+", type=Path, metavar="FILE")
    parser.add_argument("--technique", action="append", choices=TECHNIQUES, help="all five if absent")
    parser.add_argument("--orbit", action="store_true", help="circle the terrain once in 12 s")
    parser.add_argument("--budget", default="2", help="seconds of sampling for each grid and technique")
    parser.add_argument("--binary", type=Path, default=ROOT / "target/release/hachure")
    options = parser.parse_args()

    header = ["Technique", "Speed-up", "Range", "Largest FLIP", *COUNTS, "Passes", "Host, ms"]
    rows = [header, ["---"] * len(header)]
    for technique in options.technique or TECHNIQUES:
        runs = [measure(options, technique, grid) for grid in options.grids]
        rows.append(row(technique, [run["cases"] for run in runs]))
    device = runs[0]["device"]
    print(f"{device['name']}, {device['driver']}{': a software device, not a GPU' if device['software'] else ''}\n")
    for cells in rows:
        print(f"| {' | '.join(cells)} |")


if __name__ == "__main__":
    main()
