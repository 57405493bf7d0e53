"""Times other tools against hachure on the same inputs, in alternating rounds.

Usage: python3 benches/peers.py [BINARY [CONTEST]...], after `cargo build --release --bins --examples`, with GDAL's
programs and `pip install contourpy edt imagecodecs numpy opencv-python-headless scipy tifffile vtk`. All of `CONTESTS`
take about 20 minutes.
"""

import json
import os
import random
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import contourpy
import cv2
import edt
import numpy as np
import tifffile
import vtk
from numpy.typing import NDArray
from scipy import ndimage
from vtk.util import numpy_support

ROOT = Path(__file__).resolve().parent.parent
BINARY = Path(sys.argv[1]).resolve() if len(sys.argv) > 1 else ROOT / "target/release/hachure"
ROUNDS = 9
SAMPLES = 6
THREADS = os.cpu_count() or 1
CONTOUR_INTERVAL = 20


@dataclass
class Contest:
    """A peer's work, and a function that has hachure do the same or more and returns its milliseconds."""

    name: str
    peer: Callable[[], object]
    ours: Callable[[], float]
    samples: int = SAMPLES


def run(*words: str | Path) -> str:
    return subprocess.run(words, check=True, capture_output=True, text=True).stdout


def milliseconds(work: Callable[[], object]) -> float:
    start = time.perf_counter()
    work()
    return 1000 * (time.perf_counter() - start)


def bench(grid: Path, words: str, stages: tuple[str, ...] = ()) -> Callable[[], float]:
    """Times a frame of `hachure bench`, or the sum of its `stages`."""

    def measure() -> float:
        results = grid.with_suffix(".json")
        run(BINARY, "bench", grid, *words.split(), "--recompute", "--budget", "0", "--json", results)
        case = json.loads(results.read_text())["cases"][0]
        series = [case["stages"][stage]["samples"] for stage in stages] or [case["frame_ms"]["samples"]]
        return float(statistics.median(sum(frame) for frame in zip(*series, strict=True)))

    return measure


def terrain() -> NDArray[np.float32]:
    """A 256 x 256 window of the shipped Jacksboro grid."""
    return np.ascontiguousarray(tifffile.imread(ROOT / "scenes/data/jacksboro.tif")[:256, :256], dtype=np.float32)


def vtk_bands(folder: Path) -> Contest:
    heights = terrain()
    tifffile.imwrite(folder / "grid.tif", heights)
    image = vtk.vtkImageData()
    image.SetDimensions(256, 256, 1)
    image.GetPointData().SetScalars(numpy_support.numpy_to_vtk(heights.ravel(), deep=True))
    surface = vtk.vtkImageDataGeometryFilter()
    surface.SetInputData(image)
    surface.Update()

    def band() -> None:
        bands = vtk.vtkBandedPolyDataContourFilter()
        bands.SetInputData(surface.GetOutput())
        bands.GenerateValues(21, float(heights.min()), float(heights.max()))
        bands.Update()

    words = "--technique stepped --size 1024x768 --set stepped.steps=20 --set stepped.smoothing=0"
    return Contest("VTK bands 256², 20 levels; we also draw", band, bench(folder / "grid.tif", words))


def flood(folder: Path) -> tuple[NDArray[np.bool_], Callable[[], float]]:
    """A mask of water at 2048², and our distance transform of it, which also thresholds and finds the sites."""
    heights = cv2.resize(terrain(), (2048, 2048), interpolation=cv2.INTER_CUBIC)
    level = float(np.median(heights))
    tifffile.imwrite(folder / "flood.tif", heights)
    words = f"--technique water --size 64x48 --set terrain.level=0 --set water.level={level} --set water.distance=cpu"
    return heights < level, bench(folder / "flood.tif", words, ("water.distance",))


def opencv_distance(folder: Path) -> Contest:
    water, ours = flood(folder)
    mask = water.astype(np.uint8)
    return Contest(
        "OpenCV's precise distance at 2048²",
        lambda: cv2.distanceTransform(mask, cv2.DIST_L2, cv2.DIST_MASK_PRECISE),
        ours,
    )


def edt_distance(folder: Path) -> Contest:
    water, ours = flood(folder)
    return Contest("edt's exact distance at 2048², on all cores", lambda: edt.edt(water, parallel=THREADS), ours)


def scipy_distance(folder: Path) -> Contest:
    water, ours = flood(folder)
    return Contest(
        "SciPy's exact distance and nearest sites at 2048²",
        lambda: ndimage.distance_transform_edt(water, return_indices=True),
        ours,
        samples=2,
    )


def vtk_streamlines(folder: Path) -> Contest:
    heights = terrain()
    tifffile.imwrite(folder / "slopes.tif", heights)
    south, east = np.gradient(heights)
    downhill = np.stack([-east, -south, np.zeros_like(east)], axis=-1).reshape(-1, 3)
    image = vtk.vtkImageData()
    image.SetDimensions(256, 256, 1)
    vectors = numpy_support.numpy_to_vtk(downhill, deep=True)
    # VTK crashes on vectors without a name.
    vectors.SetName("downhill")
    image.GetPointData().SetVectors(vectors)

    def place() -> None:
        lines = vtk.vtkEvenlySpacedStreamlines2D()
        lines.SetInputData(image)
        lines.SetStartPosition(128.3, 128.3, 0)
        lines.SetIntegrationStepUnit(vtk.vtkStreamTracer.LENGTH_UNIT)
        # Our own step and distances, in cells.
        lines.SetInitialIntegrationStep(1)
        lines.SetSeparatingDistance(2)
        lines.SetSeparatingDistanceRatio(0.58)
        lines.SetClosedLoopMaximumDistance(0.5)
        lines.SetMaximumNumberOfSteps(60)
        lines.SetComputeVorticity(False)
        lines.Update()
        if lines.GetOutput().GetNumberOfLines() < 1000:
            sys.exit("VTK's streamlines did not fill the grid")

    words = "--technique hatching --size 64x48 --set terrain.cell_size=80 --set hatching.spacing=2"
    stages = "crests distance filter flow streamlines classes ground marks upload"
    return Contest(
        "VTK's evenly spaced streamlines at 256², 2 cells apart; we prepare all four levels",
        place,
        bench(folder / "slopes.tif", words, tuple(f"hatching.{stage}" for stage in stages.split())),
        samples=1,
    )


def large_grid(folder: Path) -> tuple[NDArray[np.float32], Path]:
    heights = np.asarray(cv2.resize(terrain(), (4096, 4096), interpolation=cv2.INTER_CUBIC), dtype=np.float32)
    tifffile.imwrite(folder / "large.tif", heights)
    return heights, folder / "large.tif"


def contourpy_lines(folder: Path) -> Contest:
    heights, grid = large_grid(folder)
    levels = np.arange(np.ceil(heights.min() / CONTOUR_INTERVAL) * CONTOUR_INTERVAL, heights.max(), CONTOUR_INTERVAL)

    def trace() -> None:
        options = {"line_type": "ChunkCombinedOffset", "chunk_count": 2 * THREADS, "thread_count": THREADS}
        contourpy.contour_generator(z=heights, name="threaded", **options).multi_lines(levels)

    return Contest(
        "contourpy at 4096², on all cores and without a file; we also join lines across its chunks",
        trace,
        lambda: float(run(BINARY.parent / "examples/time_contours", grid, str(CONTOUR_INTERVAL))),
        samples=1,
    )


def gdal_contour(folder: Path, extension: str) -> Contest:
    _, grid = large_grid(folder)
    output = folder / f"gdal.{extension}"

    def trace() -> None:
        output.unlink(missing_ok=True)
        run("gdal_contour", "-q", "-i", str(CONTOUR_INTERVAL), "-a", "elevation", grid, output)

    words = f"--technique stepped --set stepped.interval={CONTOUR_INTERVAL} stepped.contours -o"
    return Contest(
        f"gdal_contour at 4096², the whole command, to .{extension}; we write GeoJSON",
        trace,
        lambda: milliseconds(lambda: run(BINARY, "export", grid, *words.split(), folder / "ours.geojson")),
        samples=1,
    )


CONTESTS: dict[str, Callable[[Path], Contest]] = {
    "bands": vtk_bands,
    "opencv": opencv_distance,
    "edt": edt_distance,
    "scipy": scipy_distance,
    "streamlines": vtk_streamlines,
    "contourpy": contourpy_lines,
    "geojson": lambda folder: gdal_contour(folder, "geojson"),
    "geopackage": lambda folder: gdal_contour(folder, "gpkg"),
}


def time_peer(contest: Contest) -> float:
    return statistics.median(milliseconds(contest.peer) for _ in range(contest.samples))


def main() -> None:
    print(run(BINARY, "devices"))
    with tempfile.TemporaryDirectory() as name:
        for key in sys.argv[2:] or CONTESTS:
            contest = CONTESTS[key](Path(name))
            rounds = []
            for _ in range(ROUNDS):
                if random.random() < 0.5:
                    peer, ours = time_peer(contest), contest.ours()
                else:
                    ours, peer = contest.ours(), time_peer(contest)
                rounds.append((peer, ours))
            ratios = sorted(peer / ours for peer, ours in rounds)
            peer, ours = (statistics.median(side) for side in zip(*rounds, strict=True))
            # The second smallest and second largest of nine enclose the median with 96% confidence.
            interval = f"{ratios[1]:.2f} to {ratios[-2]:.2f}"
            print(f"{contest.name}: peer {peer:.1f} ms, ours {ours:.1f} ms, {ratios[4]:.2f} times as fast ({interval})")


if __name__ == "__main__":
    main()
