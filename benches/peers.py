"""Times other tools against hachure on the same inputs, in rounds of random order.

Usage: python3 benches/peers.py [BINARY [CONTEST]...] [--json FILE], after `cargo build --release --bins --examples`, with
GDAL's programs and `pip install contourpy edt imagecodecs numpy opencv-python-headless pyvista scipy tifffile vtk`. All of
`CONTESTS` take about 20 minutes.
"""

import argparse
import functools
import os
import random
import statistics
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
import records
import tables
import tifffile
import vtk
from numpy.typing import NDArray
from records import ROOT, Json, run
from scipy import ndimage
from vtk.util import numpy_support

PARSER = argparse.ArgumentParser(description=__doc__)
PARSER.add_argument("binary", nargs="?", type=Path, default=records.BINARY)
PARSER.add_argument("contests", nargs="*", help="all if absent")
PARSER.add_argument("--json", type=Path, metavar="FILE", help="also write the figures, for benches/manual.py")
OPTIONS = PARSER.parse_args()
BINARY = OPTIONS.binary.resolve()
ROUNDS = 9
SAMPLES = 6
THREADS = os.cpu_count() or 1
CONTOUR_INTERVAL = 20


@dataclass
class Contest:
    """A peer's work, and a function that has hachure do the same or more and returns its milliseconds."""

    technique: str
    name: str
    work: str
    peer: Callable[[], object]
    ours: Callable[[], float]
    samples: int = SAMPLES


def milliseconds(work: Callable[[], object]) -> float:
    start = time.perf_counter()
    work()
    return 1000 * (time.perf_counter() - start)


def bench(grid: Path, words: str, stages: tuple[str, ...] = ()) -> Callable[[], float]:
    """Times a frame of `hachure bench`, or the sum of its `stages`."""

    def measure() -> float:
        case = records.bench(BINARY, [grid, *words.split(), "--recompute", "--budget", "0"])["cases"][0]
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
    work = "20 bands of a 256² grid; we also draw them, and redo the shared light"
    return Contest("stepped", "VTK's banded contour filter", work, band, bench(folder / "grid.tif", words))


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
        "water",
        "OpenCV's precise transform",
        "Distances at 2048²",
        lambda: cv2.distanceTransform(mask, cv2.DIST_L2, cv2.DIST_MASK_PRECISE),
        ours,
    )


def edt_distance(folder: Path) -> Contest:
    water, ours = flood(folder)
    return Contest("water", "edt, on all cores", "Distances at 2048²", lambda: edt.edt(water, parallel=THREADS), ours)


def scipy_distance(folder: Path) -> Contest:
    water, ours = flood(folder)
    return Contest(
        "water",
        "SciPy's exact transform",
        "Distances and nearest sites at 2048²",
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
        "hatching",
        "VTK's evenly spaced streamlines",
        "Streamlines 2 cells apart at 256²; VTK places one level, and we prepare all four",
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
        "stepped",
        "contourpy, on all cores",
        "Contours every 20 m at 4096², without a file; we also join lines across its chunks",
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
        "stepped",
        f"`gdal_contour` to `.{extension}`",
        "Contours every 20 m at 4096², the whole command; we write GeoJSON",
        trace,
        lambda: milliseconds(lambda: run(BINARY, "export", grid, *words.split(), folder / "ours.geojson")),
        samples=1,
    )


PYVISTA = """
import sys, pyvista, tifffile
heights = tifffile.imread(sys.argv[1])
grid = pyvista.ImageData(dimensions=(*heights.shape[::-1], 1), spacing=(80, 80, 1))
grid["heights"] = heights.ravel()
plotter = pyvista.Plotter(off_screen=True, window_size=(1280, 960))
plotter.add_mesh(grid.warp_by_scalar(), cmap="terrain", smooth_shading=True)
plotter.screenshot(sys.argv[2])
"""


def pyvista_picture(technique: str, folder: Path) -> Contest:
    grid = ROOT / "scenes/data/jacksboro.tif"
    ours: list[str | Path] = [BINARY, "render", grid, "--technique", technique, "-o", folder / "ours.png"]
    return Contest(
        technique,
        "PyVista's plain shaded picture",
        "The shipped Jacksboro grid at 1280 × 960, the whole command with warm caches",
        lambda: run(sys.executable, "-c", PYVISTA, grid, folder / "peer.png"),
        lambda: milliseconds(lambda: run(*ours)),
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
    **{f"pyvista-{technique}": functools.partial(pyvista_picture, technique) for technique in records.TECHNIQUES},
}


def time_peer(contest: Contest) -> float:
    return statistics.median(milliseconds(contest.peer) for _ in range(contest.samples))


def measure(contest: Contest) -> Json:
    """The peer's milliseconds and ours, in each round."""
    rounds = []
    for _ in range(ROUNDS):
        if random.random() < 0.5:
            peer, ours = time_peer(contest), contest.ours()
        else:
            ours, peer = contest.ours(), time_peer(contest)
        rounds.append([round(peer, 2), round(ours, 2)])
    return {"technique": contest.technique, "peer": contest.name, "work": contest.work, "rounds": rounds}


def main() -> None:
    if unknown := set(OPTIONS.contests) - set(CONTESTS):
        PARSER.error(f"there is no contest {', '.join(unknown)}; the contests are {', '.join(CONTESTS)}")
    record: Json = {"origin": records.probe_origin(BINARY), "rows": []}
    print(tables.device(record["origin"]), end="\n\n")
    with tempfile.TemporaryDirectory() as name:
        for key in OPTIONS.contests or CONTESTS:
            row = measure(CONTESTS[key](Path(name)))
            record["rows"].append(row)
            records.save(OPTIONS.json, record)
            peer, ours = (statistics.median(side) for side in zip(*row["rounds"], strict=True))
            ratio = tables.ratio(tables.peer_speedup(row))
            print(f"{row['peer']}. {row['work']}: peer {peer:.1f} ms, ours {ours:.1f} ms, {ratio}", flush=True)


if __name__ == "__main__":
    main()
