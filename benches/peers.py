"""Times other tools against hachure on the same inputs, in alternating rounds.

Usage: python3 benches/peers.py [BINARY], after `pip install matplotlib numpy opencv-python-headless scipy tifffile vtk`.
"""

import json
import random
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import cv2
import numpy as np
import tifffile
import vtk
from matplotlib.figure import Figure
from numpy.typing import NDArray
from scipy import ndimage
from vtk.util import numpy_support

ROOT = Path(__file__).resolve().parent.parent
BINARY = Path(sys.argv[1]).resolve() if len(sys.argv) > 1 else ROOT / "target/release/hachure"
ROUNDS = 9
SAMPLES = 6


@dataclass
class Contest:
    """A peer's work, and the arguments with which `hachure bench` does the same or more."""

    name: str
    peer: Callable[[], object]
    bench: list[str]
    stages: tuple[str, ...] = ()
    samples: int = SAMPLES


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

    words = "--technique stepped --recompute --size 1024x768 --set stepped.steps=20 --set stepped.smoothing=0"
    return Contest("VTK bands 256², 20 levels; we also draw", band, [str(folder / "grid.tif"), *words.split()])


def opencv_distance(folder: Path) -> Contest:
    heights = cv2.resize(terrain(), (2048, 2048), interpolation=cv2.INTER_CUBIC)
    level = float(np.median(heights))
    tifffile.imwrite(folder / "flood.tif", heights)
    water = (heights < level).astype(np.uint8)
    words = f"--technique water --recompute --size 64x48 --set water.level={level} --set water.distance=cpu"
    return Contest(
        "OpenCV's precise distance at 2048²; we also threshold, and find the sites",
        lambda: cv2.distanceTransform(water, cv2.DIST_L2, cv2.DIST_MASK_PRECISE),
        [str(folder / "flood.tif"), *words.split()],
        ("water.distance",),
    )


def scipy_distance(folder: Path) -> Contest:
    """The same work as against OpenCV, for which SciPy too finds the sites."""
    same = opencv_distance(folder)
    heights = tifffile.imread(folder / "flood.tif")
    water = heights < np.median(heights)
    return Contest(
        "SciPy's exact distance and nearest sites at 2048²",
        lambda: ndimage.distance_transform_edt(water, return_indices=True),
        same.bench,
        same.stages,
        samples=2,
    )


def matplotlib_streamlines(folder: Path) -> Contest:
    heights = terrain()
    tifffile.imwrite(folder / "slopes.tif", heights)
    south, east = np.gradient(heights)
    cells = np.arange(256.0)

    def plot() -> None:
        # A density of 1 is a grid of 30 x 30, with at most one line through each of its squares.
        Figure().subplots().streamplot(cells, cells, -east, -south, density=128 / 30)

    words = "--technique hatching --recompute --size 64x48 --set terrain.cell_size=80 --set hatching.spacing=2"
    stages = "crests distance filter flow streamlines classes ground marks upload"
    return Contest(
        "Matplotlib's streamplot at 256², 2 cells apart; we prepare all four levels",
        plot,
        [str(folder / "slopes.tif"), *words.split()],
        tuple(f"hatching.{stage}" for stage in stages.split()),
        samples=1,
    )


def time_peer(contest: Contest) -> float:
    samples = []
    for _ in range(contest.samples):
        start = time.perf_counter()
        contest.peer()
        samples.append(1000 * (time.perf_counter() - start))
    return statistics.median(samples)


def time_ours(contest: Contest, folder: Path) -> float:
    results = folder / "results.json"
    subprocess.run(
        [BINARY, "bench", *contest.bench, "--budget", "0", "--json", results], check=True, capture_output=True
    )
    case = json.loads(results.read_text())["cases"][0]
    series = [case["stages"][stage]["samples"] for stage in contest.stages] or [case["frame_ms"]["samples"]]
    return float(statistics.median(sum(frame) for frame in zip(*series, strict=True)))


def main() -> None:
    print(subprocess.run([BINARY, "devices"], check=True, capture_output=True, text=True).stdout)
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        for make in [vtk_bands, opencv_distance, scipy_distance, matplotlib_streamlines]:
            contest = make(folder)
            rounds = []
            for _ in range(ROUNDS):
                if random.random() < 0.5:
                    peer, ours = time_peer(contest), time_ours(contest, folder)
                else:
                    ours, peer = time_ours(contest, folder), time_peer(contest)
                rounds.append((peer, ours))
            ratios = sorted(peer / ours for peer, ours in rounds)
            peer, ours = (statistics.median(side) for side in zip(*rounds, strict=True))
            # The second smallest and second largest of nine enclose the median with 96% confidence.
            interval = f"{ratios[1]:.2f} to {ratios[-2]:.2f}"
            print(f"{contest.name}: peer {peer:.1f} ms, ours {ours:.1f} ms, {ratios[4]:.2f} times as fast ({interval})")


if __name__ == "__main__":
    main()
