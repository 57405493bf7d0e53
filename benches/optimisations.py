"""Switches a technique's optimisations on one at a time, from the preset `paper` to `tuned`, and prints its table.

Usage: python3 benches/optimisations.py [--technique NAME]... [--driver COMMAND]... FILE..., after `cargo build --release`.
"""

import argparse
import tempfile
from pathlib import Path
from typing import NamedTuple

import records
import tables
from records import Json


class Step(NamedTuple):
    name: str
    key: str
    on: str
    # Whether the gain is likely to be a software rasteriser's only.
    is_software_only: bool = False


CELLS_IN_COMPUTE = Step("Cells in compute, in place of the mesh", "raster", "hybrid", is_software_only=True)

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
            Step("Small triangles in compute", "raster", "hybrid", is_software_only=True),
        ],
    ),
    "water": (
        {"water.triangles": "all", "water.tiles": "false"},
        [
            Step("Adaptive mesh and deferred shading", "water.triangles", "adaptive"),
            CELLS_IN_COMPUTE,
            Step("Tile classification of the water", "water.tiles", "true"),
        ],
    ),
    "painterly": (
        {
            "strokes.expansion": "geometry",
            "painterly.culling": "frustum",
            "painterly.early_depth": "false",
            "painterly.binning": "false",
        },
        [
            Step("Vertex pulling", "strokes.expansion", "pulled"),
            Step("Occlusion culling", "painterly.culling", "occlusion"),
            Step("Early depth", "painterly.early_depth", "true"),
            Step("Binning, in place of quads", "painterly.binning", "true"),
        ],
    ),
    "hatching": (
        {"strokes.expansion": "geometry", "hatching.culling": "none", "hatching.compute_raster": "false"},
        [
            Step("Occlusion culling and adaptive mesh", "hatching.culling", "occlusion"),
            Step("Vertex pulling", "strokes.expansion", "pulled"),
            Step("Culling by the light", "hatching.culling", "occlusion-and-light", is_software_only=True),
            Step("Compute rasteriser", "hatching.compute_raster", "true", is_software_only=True),
            CELLS_IN_COMPUTE,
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
            CELLS_IN_COMPUTE,
        ],
    ),
}


def measure(options: argparse.Namespace, driver: str, technique: str, grid: Path) -> Json:
    """One interleaved run of all steps. Each is a tuning file, which may set any keys."""
    keys, steps = TECHNIQUES[technique][0] | {"raster": "hardware"}, TECHNIQUES[technique][1]
    with tempfile.TemporaryDirectory() as folder:
        names = [f"{number}.toml" for number in range(len(steps) + 1)]
        for name, change in zip(names, [{}, *({step.key: step.on} for step in steps)]):
            keys.update(change)
            lines = "".join(f'"{key}" = "{value}"\n' for key, value in keys.items())
            Path(folder, name).write_text(f'version = 1\ndevice = ""\n[techniques.{technique}]\n{lines}', "utf-8")
        words = ["--technique", technique, "--sweep", f"tuning={','.join(names)}", "--budget", options.budget]
        words += records.flood(options.binary, technique, grid)
        return records.bench(options.binary, [grid.resolve(), *words], driver, folder)


def main() -> None:
    parser = records.parser(__doc__)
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
    options = parser.parse_args()

    record: Json = {"origins": [], "grids": [grid.name for grid in options.grids], "budget": options.budget, "rows": []}
    for technique in options.technique or TECHNIQUES:
        runs = [[measure(options, driver, technique, grid) for grid in options.grids] for driver in options.driver]
        record["origins"] = [records.origin(grids[0]) for grids in runs]
        for number, step in enumerate([Step("`paper`", "", ""), *TECHNIQUES[technique][1]]):
            # A list for each driver, with a case for each grid.
            cases = [[records.figures(run["cases"][number]) for run in grids] for grids in runs]
            row = {"technique": technique, "step": step.name, "is_software_only": step.is_software_only}
            record["rows"].append(row | {"cases": cases})
        print(technique, tables.optimisations(record, technique), sep="\n\n", end="\n\n", flush=True)
    records.save(options.json, record)
    print(*map(tables.device, record["origins"]), sep="\n")


if __name__ == "__main__":
    main()
