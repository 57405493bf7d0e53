"""Times the whole of `hachure render`, and reads its peak memory, on one terrain as a grid of 1024² and of 4096².

Usage: python3 benches/large_grid.py FILE, after `cargo build --release`, on Linux and with GDAL's programs.
"""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import records
import tables
from records import TECHNIQUES

SIDES = [1024, 4096]
ZOOMS = [1, 2.5]
ROUNDS = 3


def render(binary: Path, grid: Path, technique: str, zoom: float, flags: list[str]) -> list[float]:
    """Its seconds, and its peak resident size in MiB."""
    words = ["--technique", technique, "--set", f"camera.zoom={zoom}", "-o", str(grid.with_suffix(".png")), *flags]
    start = time.perf_counter()
    with subprocess.Popen([binary, "render", grid, *words], stdout=subprocess.DEVNULL, stderr=subprocess.PIPE) as child:
        messages = child.stderr.read().decode() if child.stderr else ""
        _, status, usage = os.wait4(child.pid, 0)
    if status != 0:
        sys.exit(f"{technique} on {grid.name}: {messages}")
    return [round(time.perf_counter() - start, 2), round(usage.ru_maxrss / 1024)]


def main() -> None:
    parser = records.parser(__doc__)
    parser.add_argument("grid", type=Path, metavar="FILE", help="the terrain, which is resampled to both sizes")
    options = parser.parse_args()

    rows = []
    with tempfile.TemporaryDirectory() as folder:
        grids = [Path(folder, f"{side}.tif") for side in SIDES]
        for side, grid in zip(SIDES, grids, strict=True):
            words = f"-q -ot Float32 -r cubic -outsize {side} {side}".split()
            records.run("gdal_translate", *words, options.grid.resolve(), grid)
        for technique in TECHNIQUES:
            flags = records.flood(technique)
            for zoom in ZOOMS:
                rounds = [
                    [render(options.binary, grid, technique, zoom, flags) for grid in grids] for _ in range(ROUNDS)
                ]
                rows.append({"technique": technique, "zoom": zoom, "rounds": rounds})
    record = {"origin": records.probe_origin(options.binary), "grid": options.grid.name, "rows": rows}
    records.save(options.json, record)
    print(tables.device(record["origin"]), tables.large_grid(record), sep="\n\n")


if __name__ == "__main__":
    main()
