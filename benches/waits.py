"""Times each command and product as a whole process, on a small and a large grid, with cold and warm shader caches.

Usage: python3 benches/waits.py [--only TEXT] SMALL LARGE, after `cargo build --release`. The viewer, and commands that
measure for as long as their budget says, are left out.
"""

import os
import statistics
import tempfile
import time
from pathlib import Path

import records
import tables
from records import TECHNIQUES, Json

PRODUCTS = {
    "stepped": ["stepped.mesh .glb", "stepped.solid .stl", "stepped.contours .geojson", "stepped.sheets .svg"],
    "water": ["water.mask .tif", "water.distance .tif", "water.aligned .tif", "water.lines .geojson"],
    "hatching": ["hatching.crests .geojson", "hatching.streamlines .geojson", "hatching.heights .tif", "drawing .svg"],
    "patterns": ["frame.color .npy", "frame.depth .npy", "frame.normal .npy", "frame.motion .npy"],
}


def jobs(grid: Path) -> dict[str, list[str | Path]]:
    """Each job's name and words, in an order in which every job finds the files that it reads."""

    def scene(technique: str) -> list[str | Path]:
        return [grid, "--technique", technique, *records.flood(technique)]

    found: dict[str, list[str | Path]] = {"devices": ["devices"], "list": ["list"], "inspect": ["inspect", grid]}
    for technique in TECHNIQUES:
        found[f"render {technique}"] = ["render", *scene(technique), "-o", f"{technique}.png"]
    for technique, products in PRODUCTS.items():
        for product, ending in map(str.split, products):
            found[f"export {product}"] = ["export", *scene(technique), product, "-o", product + ending]
    return found | {
        "compare": ["compare", "water.png", "stepped.png"],
        "bench --budget 0": ["bench", *scene("water"), "--budget", "0", "--json", "results.json"],
        "report": ["report", "results.json", "--out", "report"],
    }


def seconds(binary: Path, words: list[str | Path], folder: Path, caches: Path) -> float:
    os.environ |= {"HACHURE_CACHE": str(caches), "MESA_SHADER_CACHE_DIR": str(caches)}
    start = time.perf_counter()
    records.run(binary, *words, folder=folder)
    return time.perf_counter() - start


def cold_and_warm(binary: Path, words: list[str | Path], folder: Path, rounds: int) -> list[float]:
    times = []
    for _ in range(rounds):
        with tempfile.TemporaryDirectory() as caches:
            times.append([seconds(binary, words, folder, Path(caches)) for _ in range(2)])
    return [round(statistics.median(side), 3) for side in zip(*times, strict=True)]


def main() -> None:
    parser = records.parser(__doc__)
    parser.add_argument("grids", nargs=2, type=Path, metavar="FILE", help="a small and a large one")
    parser.add_argument("--only", default="", metavar="TEXT", help="only the jobs whose names contain this")
    parser.add_argument("--rounds", type=int, default=3, help="each time is the median of so many")
    options = parser.parse_args()

    origin, times = records.probe_origin(options.binary), dict[str, list[list[float]]]()
    for grid in options.grids:
        with tempfile.TemporaryDirectory() as folder:
            for name, words in jobs(grid.resolve()).items():
                if options.only in name:
                    times.setdefault(name, []).append(
                        cold_and_warm(options.binary, words, Path(folder), options.rounds)
                    )
    rows = [{"job": name, "seconds": pairs} for name, pairs in times.items()]
    record: Json = {
        "origin": origin,
        "grids": [it.name for it in options.grids],
        "rounds": options.rounds,
        "rows": rows,
    }
    records.save(options.json, record)
    print(tables.device(origin), tables.waits(record), sep="\n\n")


if __name__ == "__main__":
    main()
