"""Switches a technique's optimisations on one at a time, from the preset `paper` to `tuned`, and prints its table.

Usage: python3 benches/optimisations.py [--technique NAME]... [--driver COMMAND]... FILE..., after `cargo build --release`.
"""

import argparse
import json
import shlex
import statistics
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import Any, NamedTuple

ROOT = Path(__file__).resolve().parent.parent
COUNTS = {"Primitives": "primitives", "Fragments": "fragment_invocations", "Compute": "compute_invocations"}


class Step(NamedTuple):
    name: str
    key: str
    on: str
    # Whether the gain is likely to be a software rasteriser's only.
    is_software_only: bool = False


# The keys as `paper` has them, and the steps from there.
TECHNIQUES: dict[str, tuple[dict[str, str], list[Step]]] = {
    "stepped": (
        {
            "stepped.tessellation": "geometry",
            "stepped.tops": "triangles",
            "stepped.simplification": "0",
            "stepped.deferred": "false",
            "terrain.level": "0",
        },
        [
            Step("Cached tessellation", "stepped.tessellation", "compute"),
            Step("The terrain's level of detail", "terrain.level", "auto"),
            Step("Simplified outlines", "stepped.simplification", "auto"),
            Step("Deferred shading", "stepped.deferred", "true"),
        ],
    ),
    "water": ({"water.triangles": "all"}, [Step("Adaptive mesh", "water.triangles", "adaptive")]),
    "painterly": (
        {
            "strokes.expansion": "geometry",
            "painterly.culling": "frustum",
            "painterly.early_depth": "false",
            "painterly.binning": "false",
            "painterly.mipmaps": "blended",
        },
        [
            Step("Vertex pulling", "strokes.expansion", "pulled"),
            Step("Occlusion culling", "painterly.culling", "occlusion"),
            Step("Early depth", "painterly.early_depth", "true"),
            Step("Binning, in place of quads", "painterly.binning", "true"),
            Step("The nearest mip level", "painterly.mipmaps", "nearest", is_software_only=True),
        ],
    ),
    "hatching": (
        {"strokes.expansion": "geometry", "hatching.culling": "none", "hatching.compute_raster": "false"},
        [
            Step("Occlusion culling and adaptive mesh", "hatching.culling", "occlusion"),
            Step("Vertex pulling", "strokes.expansion", "pulled"),
            Step("Culling by the light", "hatching.culling", "occlusion-and-light", is_software_only=True),
            Step("Compute rasteriser", "hatching.compute_raster", "true", is_software_only=True),
        ],
    ),
    "patterns": (
        {
            "patterns.evaluation": "interpreted",
            "patterns.triangles": "all",
            "patterns.deferred_ground": "false",
            "patterns.merging": "false",
            "terrain.level": "0",
        },
        [
            Step("The terrain's level of detail", "terrain.level", "auto"),
            Step("Adaptive mesh", "patterns.triangles", "adaptive"),
            Step("Deferred ground", "patterns.deferred_ground", "true"),
            Step("Generated shaders", "patterns.evaluation", "specialized"),
            Step("One merged shader", "patterns.merging", "true", is_software_only=True),
        ],
    ),
}

Results = dict[str, Any]


def measure(options: argparse.Namespace, driver: str, technique: str, grid: Path) -> Results:
    """One interleaved run of all steps. Each is a tuning file, which may set any keys."""
    keys, steps = dict(TECHNIQUES[technique][0]), TECHNIQUES[technique][1]
    with tempfile.TemporaryDirectory() as folder:
        names = [f"{number}.toml" for number in range(len(steps) + 1)]
        for name, change in zip(names, [{}, *({step.key: step.on} for step in steps)]):
            keys.update(change)
            lines = "".join(f'"{key}" = "{value}"\n' for key, value in keys.items())
            Path(folder, name).write_text(f'version = 1\ndevice = ""\n[techniques.{technique}]\n{lines}', "utf-8")
        words = ["--technique", technique, "--sweep", f"tuning={','.join(names)}", "--budget", options.budget]
        command = [
            *shlex.split(driver),
            options.binary.resolve(),
            "bench",
            grid.resolve(),
            *words,
            "--json",
            "out.json",
        ]
        run = subprocess.run(command, cwd=folder, capture_output=True, text=True, check=False)
        if run.returncode != 0:
            sys.exit(f"{technique} on {grid}: {run.stderr}")
        results: Results = json.loads(Path(folder, "out.json").read_text("utf-8"))
    for case in results["cases"]:
        if case["status"] != "measured":
            sys.exit(f"{technique} on {grid}: {case.get('skipped') or case['status']}")
    return results


def row(name: str, number: int, runs: list[list[Results]]) -> list[str]:
    """`runs` has a list for each driver. The work is that on the first."""
    by_driver = [[run["cases"][number] for run in grids] for grids in runs]
    cases = by_driver[0]
    speedups = [statistics.geometric_mean(it["versus_baseline"]["speedup"] for it in its) for its in by_driver]
    counts = [[case["counts"][count] for case in cases if case.get("counts")] for count in COUNTS.values()]
    return [
        name,
        *(f"{speedup:.2f}×" for speedup in speedups),
        f"{max(case['versus_baseline']['flip'] or 0 for case in cases):.4f}",
        *(f"{statistics.mean(values) / 1e6:.2f}" if values else "Not counted" for values in counts),
        f"{statistics.median(sum(it['calls'] for it in case['passes']) for case in cases):.0f}",
        f"{statistics.median(case['host_ms']['median'] for case in cases):.2f}",
    ]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("grids", nargs="+", type=Path, metavar="FILE")
    parser.add_argument("--technique", action="append", choices=TECHNIQUES, help="all five if absent")
    parser.add_argument(
        "--driver",
        action="append",
        default=[""],
        metavar="COMMAND",
        help="adds a column for the driver that this prefix chooses, such as 'env VK_DRIVER_FILES=/opt/icd.json'",
    )
    parser.add_argument("--budget", default="4", help="seconds of sampling for each grid, technique and driver")
    parser.add_argument("--binary", type=Path, default=ROOT / "target/release/hachure")
    options = parser.parse_args()

    for technique in options.technique or TECHNIQUES:
        runs = [[measure(options, driver, technique, grid) for grid in options.grids] for driver in options.driver]
        devices = [grids[0]["device"] for grids in runs]
        drivers = [f"{it['driver']}{' (software)' if it['software'] else ''}" for it in devices]
        header = [technique, *drivers, "FLIP", *(f"{name}, M" for name in COUNTS), "Passes", "Host, ms"]
        names = ["`paper`", *(f"+ {it.name}{' †' if it.is_software_only else ''}" for it in TECHNIQUES[technique][1])]
        for cells in [header, ["---"] * len(header), *(row(name, number, runs) for number, name in enumerate(names))]:
            print(f"| {' | '.join(cells)} |")
        print(flush=True)


if __name__ == "__main__":
    main()
