"""What the checks share: running the binary through the kit's tools, and reporting."""

import json
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import Any

BINARY, KIT = (Path(argument).resolve() for argument in sys.argv[1:3])
TOOLS = {
    "plain": "",
    "new": "with-new-mesa",
    "new validation": "with-new-validation",
    **{shape: f"as-device {shape}" for shape in ["discrete", "wrapping", "portable"]},
    **{driver: f"on-driver {driver}" for driver in ["intel", "amd", "swiftshader", "lavapipe"]},
}

Check = Callable[[], None]


def run(device: str, words: str, *paths: Path, code: int = 0, **settings: str) -> tuple[str, str]:
    """Runs hachure on one of TOOLS and returns what it wrote to stdout and stderr."""
    tool = TOOLS[device].split()
    command = [*(["bash", f"{KIT}/tools/{tool[0]}", *tool[1:]] if tool else []), str(BINARY), *words.split()]
    environment = os.environ | {"HACHURE_TUNING": ""} | settings
    done = subprocess.run([*command, *paths], capture_output=True, text=True, env=environment, timeout=600, check=False)
    assert done.returncode == code, f"{device}: {words}: exit {done.returncode}\n{done.stderr}"
    return done.stdout, done.stderr


def cases(name: str) -> list[dict[str, Any]]:
    return list(json.loads(Path(name).read_text())["cases"])


def scenes() -> list[str]:
    return [scene["name"] for scene in json.loads(run("plain", "list --json")[0])["scenes"]]


def lightened(scene: str) -> str:
    """A built-in scene with less work but the same passes."""
    if scene.startswith(("water", "atlas")):
        # The paper's flooding takes most of a minute on a scene's own grid.
        return f"{scene} --set water.resolution=160"
    if scene.startswith("painterly-"):
        # The flight has the sky and the full load of strokes.
        return f"{scene} --set painterly.width=8 --set painterly.sky=false --set terrain.detail=96"
    return scene


def attempt(check: Check) -> bool:
    """Runs a check in a folder of its own."""
    with tempfile.TemporaryDirectory() as folder:
        os.chdir(folder)
        start = time.monotonic()
        try:
            check()
        except AssertionError as error:
            print(f"FAILED {check.__name__}: {error}", flush=True)
            return False
        finally:
            os.chdir(KIT)
        print(f"ok     {check.__name__} ({time.monotonic() - start:.0f} s)", flush=True)
        return True


def main(checks: list[Check], alone: list[Check]) -> int:
    """Runs those that the command line names, or else all.

    Drivers compile on one thread, so two checks run at a time. Those in `alone` compare the clocks of one run.
    """
    checks = [check for check in checks if check.__name__ in sys.argv[3:] or not sys.argv[3:]]
    # The tools build themselves when they are first used, which two must not do at once.
    for device in ["discrete", "lavapipe", "new", "new validation"]:
        run(device, "--version")
    with ProcessPoolExecutor(2) as pool:
        outcomes = list(pool.map(attempt, [check for check in checks if check not in alone]))
    outcomes += [attempt(check) for check in checks if check in alone]
    print(f"{sum(outcomes)} passed, {outcomes.count(False)} failed")
    return 0 if outcomes and all(outcomes) else 1
