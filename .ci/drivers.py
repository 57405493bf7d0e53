"""Checks the binary on real drivers without their GPUs, and on the paths that it takes only on a GPU.

Usage: drivers.py BINARY KIT [CHECK]..., where KIT holds tools/ and data/.
"""

import json
import re
import sys
import tomllib
from pathlib import Path
from typing import Any

from kit import KIT, Check, cases, lightened, main, run, scenes

DENALI = KIT / "data/terrain/denali.tif"
SCENES = Path(__file__).resolve().parent.parent / "scenes"
TECHNIQUES = ["stepped", "water", "painterly", "hatching", "patterns"]


def submissions(log: str) -> list[dict[str, int]]:
    """What each submission held, by ON_DRIVER_LOG."""
    lines = re.findall(r"on-driver: submit (.*)", log)
    assert lines, log
    return [{name: int(count) for name, count in re.findall(r"(\w+) (\d+)", line)} for line in lines]


def total(log: str, name: str) -> int:
    return sum(submission[name] for submission in submissions(log))


def host_stages(case: dict[str, Any]) -> set[str]:
    return {name for name, stage in case["stages"].items() if stage["clock"] == "cpu"}


def every_scene_builds_on_intels_driver_and_tuned_leaves_the_host_idle() -> None:
    """Work is counted, not timed. A mesh or a list of strokes from the host would be 100 kB or more in each frame."""
    zoom = "[[keyframes]]\ntime = 0\ncamera.zoom = 1.0\n[[keyframes]]\ntime = 4\ncamera.zoom = 1.3\n"
    for scene in scenes():
        text = (SCENES / f"{scene}.toml").read_text()
        # The scenes without keyframes get some, and all are also held at one moment.
        Path(f"{scene}.toml").write_text(text if "keyframes" in text else f"{text}\n{zoom}")
        words = lightened(scene).replace(scene, f"{scene}.toml", 1)
        sweeps = "--sweep time=auto,0 --sweep preset=paper,tuned"
        run("intel", f"bench {words} {sweeps} --size 320x240 --set supersample=2 --budget 0 --json out.json")
        found = cases("out.json")
        assert [case["status"] for case in found] == ["measured"] * 4, scene
        for paper, tuned in [found[:2], found[2:]]:
            sent = [case["uploaded_bytes"] for case in [paper, tuned]]
            assert 0 < sent[1] <= sent[0] + 4096, (scene, tuned["params"], sent)
            assert host_stages(tuned) <= host_stages(paper), (scene, host_stages(tuned))


def no_shader_reads_out_of_bounds() -> None:
    checks = {"VK_LAYER_GPUAV_ENABLE": "1", "VK_LAYER_GPUAV_FORCE_ON_ROBUSTNESS": "0"}
    small = "--size 160x120 --set supersample=1 --validate"
    for scene in scenes():
        # These differ from their technique's first scene in their looks, not in their passes.
        if not scene.startswith(("hatching-", "painterly-", "atlas-")) and scene != "painterly":
            run("new validation", f"render {lightened(scene)} {small} --time 1.3 -o out.png", code=0, **checks)
    # A burst has passes that a picture lacks, and the preset paper has others again.
    for scene in ["stepped-noise", "water-flood --set water.resolution=32", lightened("painterly-orbit"), "hatching"]:
        words = f"bench {scene} {small} --set terrain.resolution=32 --sweep preset=paper,tuned --recompute --budget 0"
        run("new validation", words, code=0, **checks)


def a_picture_has_nothing_that_exists_for_timing() -> None:
    for technique in TECHNIQUES:
        words = f"--technique {technique} --size 160x120 --set terrain.resolution=64"
        log = run("lavapipe", f"render {words} -o out.png", DENALI, ON_DRIVER_LOG="1")[1]
        assert total(log, "full_barriers") == total(log, "timestamps") == 0, log
    # The same log shows them where they are.
    assert total(run("lavapipe", f"bench {words} --budget 0", DENALI, ON_DRIVER_LOG="1")[1], "full_barriers") > 0


def successive_draws_share_a_render_pass() -> None:
    """The steps and the sides go to one target. So do the land, the water, its symbols and its names."""
    for words in ["stepped --set preset=paper", "water-river --set water.resolution=160"]:
        log = run("lavapipe", f"render {words} --size 160x120 --set supersample=1 -o out.png", ON_DRIVER_LOG="1")[1]
        assert total(log, "render_passes") == 1, log


def a_burst_has_no_full_barrier_on_a_gpu() -> None:
    words = "bench water-flood --set water.resolution=64 --set preset=paper --size 64x48 --recompute --budget 0"
    log = submissions(run("intel", words, ON_DRIVER_LOG="1")[1])
    assert any(one["timestamps"] == 2 and one["full_barriers"] == 0 and one["dispatches"] > 5 for one in log)


def a_poster_is_drawn_in_slices() -> None:
    """Each of two tiles has 8 million samples, and each pass that covers it takes two slices at least."""
    words = "render stepped --size 6000x2800 --set supersample=1 -o out.png"
    log = submissions(run("intel", words, ON_DRIVER_LOG="1")[1])
    assert sum(one["render_passes"] > 0 for one in log) >= 2 * 2 * 3, log


def a_round_trip_lengthens_the_latency_but_not_the_interval() -> None:
    """Each figure is set against the device's time in the same run, so the machine's speed does not matter."""
    words = "bench --technique stepped --size 640x480 --budget 4 --json out.json"
    run("lavapipe", words, DENALI)
    frame = cases("out.json")[0]["device_ms"]["median"]
    run("lavapipe", words, DENALI, ON_DRIVER_LATENCY_MS=str(frame / 2))
    [case] = cases("out.json")
    interval, device, latency = (case[f"{name}_ms"]["median"] for name in ["interval", "device", "latency"])
    assert abs(interval / device - 1) < 0.15 and latency > device + frame / 4, (interval, device, latency, frame)


def a_tuning_belongs_to_one_device_and_driver() -> None:
    run("intel", "tune patterns water --size 320x240 --budget 5", HACHURE_TUNING="kept")
    [file] = Path("kept").iterdir()
    found = tomllib.loads(file.read_text())["techniques"]["patterns"]
    words = "bench patterns-canyon --size 160x120 --budget 0 --json out.json"
    assert "measured on this device" in run("intel", words, HACHURE_TUNING="kept")[1]
    record = cases("out.json")[0]["record"]
    assert record["tuning"] == {"kept": True, "techniques": ["patterns"], "choices": found}
    assert all(f"{key} = {value}" in record["scene_file"].replace('"', "") for key, value in found.items())
    assert "measured on this device" not in run("plain", words, HACHURE_TUNING="kept")[1]
    assert "tuning" not in cases("out.json")[0]["record"]


def only_reproduce_tunes_unasked_and_only_on_a_gpu() -> None:
    gpu = {"ON_DRIVER_GPU": "1", "HACHURE_TUNING": "unasked"}
    small = "--size 64x48 --set terrain.resolution=32 --budget 0"
    reproduce = f"reproduce stepped --quick {small} --shard 1/9 --out out"
    run("plain", reproduce, HACHURE_TUNING="unasked")
    table = run("lavapipe", f"bench stepped {small} --sweep preset=paper,tuned", code=0, **gpu)[0]
    assert "`hachure tune` does that" in table and "does not tell the device's clocks" in table, table
    assert not Path("unasked").exists()
    for is_first in [True, False]:
        assert ("a short one runs first" in run("lavapipe", reproduce, code=0, **gpu)[1]) == is_first
        results = json.loads(Path("out/results.json").read_text())
        assert results["cases"][1]["record"]["tuning"]["techniques"] == ["stepped"]


def a_gpus_choices_draw_the_papers_pictures() -> None:
    for technique in TECHNIQUES:
        words = f"bench --technique {technique} --size 320x240 --sweep preset=paper,tuned --budget 0 --validate"
        run("lavapipe", f"{words} --json out.json", DENALI, ON_DRIVER_GPU="1")
        assert cases("out.json")[1]["versus_baseline"]["flip"] <= 0.02, technique


def shader_statistics_come_from_intels_compiler_and_from_an_absent_amd_chip() -> None:
    small = "stepped --size 64x48 --set terrain.resolution=32"
    run("plain", "shaders --out longer --force")
    shader = Path("longer/stepped/sides.frag")
    shader.write_text(shader.read_text().rstrip().removesuffix("}") + "color = sin(3.0 * color.gbra) * exp(color); }")

    def sides(shaders: list[dict[str, Any]]) -> dict[str, Any]:
        return dict(next(one["statistics"] for one in shaders if one["name"] == "stepped/sides.frag"))

    table = run("intel", f"bench {small} --sweep glsl=builtin,longer --budget 0 --validate --json out.json")[0]
    before, after = (sides(case["shaders"]) for case in cases("out.json"))
    assert 0 < before["Instruction Count"] < after["Instruction Count"], (before, after)
    assert re.search(r"stepped/sides.frag .* \d+ +\d+ +0 +\u2013", table), table
    amd = [run("amd", f"compile {small} --set glsl={glsl} --for radv --json")[0] for glsl in ["builtin", "longer"]]
    before, after = (sides(json.loads(text)["shaders"]) for text in amd)
    assert 0 < before["Instructions"] < after["Instructions"], (before, after)
    table = run("amd", f"compile {small} --for radv")[0]
    assert "NAVI21" in table and re.search(r"stepped/sides.frag .* \d+ +\d+ +0 +\d+", table), table
    run("plain", f"bench {small} --budget 0 --json out.json")
    assert "shaders" not in cases("out.json")[0]


CHECKS: list[Check] = [
    every_scene_builds_on_intels_driver_and_tuned_leaves_the_host_idle,
    no_shader_reads_out_of_bounds,
    a_picture_has_nothing_that_exists_for_timing,
    successive_draws_share_a_render_pass,
    a_burst_has_no_full_barrier_on_a_gpu,
    a_poster_is_drawn_in_slices,
    a_round_trip_lengthens_the_latency_but_not_the_interval,
    a_tuning_belongs_to_one_device_and_driver,
    only_reproduce_tunes_unasked_and_only_on_a_gpu,
    a_gpus_choices_draw_the_papers_pictures,
    shader_statistics_come_from_intels_compiler_and_from_an_absent_amd_chip,
]

if __name__ == "__main__":
    sys.exit(main(CHECKS, alone=[a_round_trip_lengthens_the_latency_but_not_the_interval]))
