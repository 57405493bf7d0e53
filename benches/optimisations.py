"""Runs `hachure bench --ablate` for each technique, and keeps the few figures that the manual shows.

Usage: python3 benches/optimisations.py [--technique NAME]... [--driver COMMAND]... FILE..., after `cargo build --release`.
"""

from pathlib import Path

import records
import tables
from records import TECHNIQUES, Json

# The keys whose gain is likely to be a software rasteriser's only.
SOFTWARE_ONLY = ("raster=", "hatching.compute_raster=", "patterns.merging=")
# The preset's one key has several optimisations behind it.
ABLATIONS = {"stepped": "--ablate=stepped.tessellation,stepped.simplification=0,stepped.deferred=false"}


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
    parser.add_argument("--budget", default="20", help="seconds of sampling for each technique and driver")
    options = parser.parse_args()

    record: Json = {"origins": [], "grids": [grid.name for grid in options.grids], "budget": options.budget, "rows": []}
    for technique in options.technique or TECHNIQUES:
        words = [
            options.grids[0],
            "--technique",
            technique,
            ABLATIONS.get(technique, "--ablate"),
            "--budget",
            options.budget,
        ]
        words += records.data_set(options.grids) + records.flood(technique)
        runs = [records.bench(options.binary, words, driver) for driver in options.driver]
        record["origins"] = [records.origin(run) for run in runs]
        for step in (it["params"]["ablation"] for it in runs[0]["aggregates"]):
            if not step.startswith("tuned"):
                # A list for each driver, with a case for each grid.
                cases = [
                    [records.figures(it) for it in run["cases"] if it["params"]["ablation"] == step] for run in runs
                ]
                key = step.removeprefix("add ").removesuffix(" (tuned)")
                row = {"technique": technique, "step": f"`{key}`", "is_software_only": key.startswith(SOFTWARE_ONLY)}
                record["rows"].append(row | {"cases": cases})
        print(technique, tables.optimisations(record, technique), sep="\n\n", end="\n\n", flush=True)
    records.save(options.json, record)
    print(*map(tables.device, record["origins"]), sep="\n")


if __name__ == "__main__":
    main()
