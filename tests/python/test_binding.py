"""The Python module, as it is installed from a wheel. The command beside it is the oracle."""

import base64
import csv
import json
import os
import re
import signal
import subprocess
import sys
import threading
import time
from pathlib import Path

import hachure
import numpy as np
import pytest

ROWS, COLUMNS = np.mgrid[:30, :40]
HILL = (900 - 20 * np.hypot(COLUMNS - 25, ROWS - 10)).astype(np.float32)
KEYS = {"terrain.cell_size": 30}
SCENE = "hill.npy --technique stepped --size 64x48 --set terrain.cell_size=30"

pytestmark = pytest.mark.filterwarnings("ignore::hachure.Note")


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("HACHURE_TUNING", "")
    np.save("hill.npy", HILL)


def command(words, code=0):
    program = Path(sys.executable).with_name("hachure")
    done = subprocess.run([program, *words.split()], capture_output=True, text=True, check=False)
    assert done.returncode == code, done.stderr
    return done


def hill(heights=HILL):
    return hachure.Renderer(heights, technique="stepped", size=(64, 48), set=KEYS)


def test_an_array_draws_what_its_file_does_and_shows_itself():
    command(f"dump {SCENE} depth -o depth.npy")
    command(f"render {SCENE} -o command.png")
    picture = hachure.render(np.asfortranarray(HILL, ">f8"), technique="stepped", size=(64, 48), set=KEYS)
    assert picture.shape == (48, 64, 3) and picture.dtype == np.uint8 and type(picture.max()) is np.uint8
    assert np.load("depth.npy").shape == (144, 192, 1)
    Path("shown.png").write_bytes(base64.b64decode(picture._repr_png_()))
    hill().save("saved.png")
    for name in ["shown.png", "saved.png"]:
        assert json.loads(command(f"compare command.png {name} --json").stdout)["largest_flip"] == 0


def test_a_kept_renderer_draws_what_a_new_one_does():
    kept, keys = hill(), dict(KEYS)
    changes = [{"camera.azimuth": np.float32(90)}, {"stepped.tops": "triangles"}, {"terrain.file": HILL.T}]
    for change in [*changes, {"camera.target": (0.5, 0.5, 0.2), "transparent": True}]:
        keys |= change
        assert np.array_equal(kept.render(change), hachure.render(HILL, technique="stepped", size=(64, 48), set=keys))
    assert kept.render().shape[2] == 4


def test_products_are_arrays():
    distance = hachure.export(HILL, "water.distance", technique="water", set=KEYS | {"water.level": 600})
    command(
        "export hill.npy water.distance --technique water --set terrain.cell_size=30 --set water.level=600 -o d.npy"
    )
    assert distance.dtype == np.float32 and np.array_equal(distance, np.load("d.npy"))
    ring = max(hill().export("stepped.contours", {"stepped.smoothing": 0}), key=lambda line: line["points"][0, 2])
    radii = np.hypot(*(ring["points"][:, :2] - [25.5 * 30, 19.5 * 30]).T)
    assert np.allclose(radii, (900 - ring["points"][0, 2]) * 1.5, atol=8)
    mesh = hill().export("stepped.solid")
    assert mesh["triangles"].max() == len(mesh["positions"]) - 1
    masked, voids = np.ma.masked_greater(HILL, 800), np.where(HILL > 800, np.nan, HILL)
    assert np.array_equal(hill(masked).render(), hill(voids).render())


def test_a_benchmark_has_the_rows_of_its_csv():
    sweep = {"terrain.file": [HILL, HILL.T], "stepped.steps": range(4, 6)}
    results = hachure.bench("stepped", size=(48, 36), sweep=sweep, over="terrain.file", budget=0)
    results.save("r.json")
    command("table r.json -o r.csv")
    rows, written = results.rows(), list(csv.DictReader(Path("r.csv").read_text().splitlines()))
    assert [list(row) for row in rows] == [list(row) for row in written]
    assert [(row["stepped.steps"], row["speedup"]) for row in rows[:2]] == [(4, 1), (5, float(written[1]["speedup"]))]
    assert rows[1]["mean_speedup"] == results.to_dict()["aggregates"][1]["speedup"]
    assert "Mean speed-up" in repr(results) and "<table>" in results._repr_html_()


def test_errors_are_exceptions_and_notes_are_warnings():
    renderer = hill()
    with pytest.raises(hachure.BadSetting) as caught:
        renderer.set({"stepped.steps": 3, "stepped.stepz": 4})
    assert f"error: {caught.value}" in command(f"render {SCENE} --set stepped.stepz=4 -o a.png", 2).stderr
    assert np.array_equal(renderer.render(), hill().render())
    with pytest.raises(hachure.Error, match="rows and columns"):
        hill(HILL[0]).render()
    with pytest.raises(hachure.Error, match="reads that file"):
        hachure.Renderer("hill.npy", technique="stepped").save("hill.npy", "frame.depth")
    with pytest.warns(hachure.Note, match="flat") as notes:
        hill(0 * HILL).render()
    assert notes[0].filename == __file__


def test_another_thread_runs_and_ctrl_c_ends_the_work():
    start = time.monotonic()
    threading.Timer(0.5, os.kill, [os.getpid(), signal.SIGINT]).start()
    with pytest.raises(KeyboardInterrupt):
        hill().bench({"stepped.steps": "2..900"}, budget=600)
    assert hill().render().std() > 0 and time.monotonic() - start < 300


def test_the_command_starts_itself_again():
    command(f"bench {SCENE} --budget 0 --repeat 2 --json r.json")
    assert len(json.loads(Path("r.json").read_text())["processes"]) == 2


def test_the_manuals_examples_run():
    page = (Path(__file__).parents[2] / "docs/python.md").read_text()
    code = "".join(re.findall(r"```python\n(.*?)```", page, re.DOTALL))
    names = {}
    exec(re.sub(r"size=\(\d+, \d+\)", "size=(64, 48)", code).replace("budget=5", "budget=0"), names)  # noqa: S102
    assert len(names["rows"]) == 2 and Path("model.stl").exists()
