"""Runs the sweeps that the techniques' pages show, beyond those of `hachure reproduce`.

Usage: python3 benches/variants.py [--technique NAME]... [--mesh-driver COMMAND], after `cargo build --release`.
"""

from typing import NamedTuple

import records
import tables
from records import TECHNIQUES, Json


class Sweep(NamedTuple):
    technique: str
    # The arguments of `hachure bench`.
    words: str
    # The stage to show, in place of the frame interval.
    stage: str | None = None
    needs_mesh_shaders: bool = False


TESSELLATION = "stepped --set terrain.resolution=256 --set stepped.steps=20 --sweep stepped.tessellation=all"
SWEEPS = [
    Sweep("stepped", TESSELLATION, needs_mesh_shaders=True),
    Sweep("stepped", f"{TESSELLATION} --recompute", needs_mesh_shaders=True),
    Sweep("water", "water --recompute --set water.resolution=2048 --sweep water.distance=all", "water.distance"),
    Sweep("painterly", "painterly --set preset=paper --sweep strokes.expansion=all", needs_mesh_shaders=True),
    Sweep("painterly", "painterly --sweep terrain.resolution=2048,16384"),
    Sweep(
        "hatching",
        "hatching --recompute --size 64x48 --set hatching.spacing=2 --set terrain.detail=2048"
        " --sweep terrain.resolution=512,2048",
    ),
    Sweep("patterns", "patterns --sweep patterns.evaluation=all"),
    Sweep("patterns", "patterns --set patterns.stress_layers=40 --sweep patterns.evaluation=all"),
]


def case_figures(case: Json, stage: str | None) -> Json:
    [value] = case["params"].values()
    times = {"stage_ms": records.estimate(case["stages"][stage])} if stage else {}
    return {"value": value} | records.figures(case) | times


def main() -> None:
    parser = records.parser(__doc__)
    parser.add_argument("--technique", action="append", choices=TECHNIQUES, help="all five if absent")
    parser.add_argument(
        "--mesh-driver",
        default="",
        metavar="COMMAND",
        help="a prefix that chooses a driver with mesh shaders, if the default one has none",
    )
    parser.add_argument("--budget", default="10", help="seconds of sampling for each sweep")
    options = parser.parse_args()

    record: Json = {"budget": options.budget, "rows": []}
    for technique in options.technique or TECHNIQUES:
        for sweep in (sweep for sweep in SWEEPS if sweep.technique == technique):
            driver = options.mesh_driver if sweep.needs_mesh_shaders else ""
            results = records.bench(options.binary, [*sweep.words.split(), "--budget", options.budget], driver)
            row = {"technique": technique, "words": sweep.words, "stage": sweep.stage}
            cases = [case_figures(case, sweep.stage) for case in results["cases"]]
            record["rows"].append(row | {"origin": records.origin(results), "cases": cases})
        records.save(options.json, record)
        print(tables.variants(record, technique), end="\n\n", flush=True)


if __name__ == "__main__":
    main()
