"""What the benchmark scripts share: running `hachure bench`, and the records that the manual's tables are made from."""

import argparse
import json
import os
import shlex
import subprocess
import sys
import tempfile
from collections.abc import Sequence
from pathlib import Path
from typing import Any

ROOT = Path(__file__).resolve().parent.parent
BINARY = ROOT / "target/release/hachure"
TECHNIQUES = ["stepped", "water", "painterly", "hatching", "patterns"]

QUALITY = ["flip", "worst_window", "flicker", "largest_pop"]

Json = dict[str, Any]


def parser(description: str | None) -> argparse.ArgumentParser:
    """A parser with the flags that every script has."""
    result = argparse.ArgumentParser(description=description)
    result.add_argument("--binary", type=lambda text: Path(text).resolve(), default=BINARY)
    result.add_argument("--json", type=Path, metavar="FILE", help="also write the figures, for benches/manual.py")
    return result


def run(*words: str | Path, folder: str | Path | None = None) -> str:
    """A command's output. If it fails, the script ends with its messages."""
    # The manual's figures are those of the built-in preset, whatever tuning this machine has saved.
    environment = {**os.environ, "HACHURE_TUNING": ""}
    try:
        done = subprocess.run(words, cwd=folder, env=environment, capture_output=True, text=True, check=False)
    except OSError as error:
        sys.exit(f"cannot run {words[0]}: {error.strerror}")
    if done.returncode != 0:
        sys.exit(f"{shlex.join(map(str, words))} failed:\n{done.stderr}")
    return done.stdout


def bench(binary: Path, words: Sequence[str | Path], driver: str = "", folder: str | Path | None = None) -> Json:
    """The results of one interleaved run. `driver` is a prefix for the command. Every case must be measured."""
    with tempfile.TemporaryDirectory() as scratch:
        file = Path(scratch, "results.json")
        run(*shlex.split(driver), binary, "bench", *words, "--json", file, folder=folder)
        results: Json = json.loads(file.read_text(encoding="utf-8"))
    for case in results["cases"]:
        if case["status"] != "measured":
            sys.exit(f"bench {shlex.join(map(str, words))}: {case.get('skipped') or case['status']}")
    return results


def flood(technique: str) -> list[str]:
    """The flags that put a third of the ground under water for the technique `water`."""
    return ["--set", "water.flood=0.333"] if technique == "water" else []


def data_set(grids: Sequence[Path]) -> list[str]:
    return ["--sweep", "terrain.file=" + ",".join(f'"{grid}"' for grid in grids), "--over", "terrain.file"]


def origin(results: Json) -> Json:
    """The device, build and machine of a run, without any path."""
    device = {key: results["device"][key] for key in ("name", "driver", "software")}
    return device | {key: results["provenance"][0][key] for key in ("commit", "dirty", "started", "cpu", "threads")}


def probe_origin(binary: Path) -> Json:
    """The origin of figures that do not come from a result file."""
    return origin(bench(binary, ["stepped", "--size", "8x8", "--set", "terrain.resolution=8", "--budget", "0"]))


def estimate(series: Json, middle: str = "median") -> list[float]:
    """A median and the ends of its confidence interval."""
    return [float(f"{series[key]:.5g}") for key in (middle, "ci_low", "ci_high")]


def figures(case: Json) -> Json:
    """What the manual needs of a case."""
    versus = case["versus_baseline"]
    quality = {"quality": {key: case["quality"][key] for key in QUALITY}} if case.get("quality") else {}
    return quality | {
        "interval_ms": estimate(case["interval_ms"]),
        "host_ms": estimate(case["host_ms"]),
        "speedup": estimate(versus, "speedup"),
        "rounds": versus["samples"],
        "flip": versus["flip"],
        "counts": case.get("counts"),
        "passes": sum(it["calls"] for it in case["passes"]),
        "peak_memory_bytes": case["peak_memory_bytes"],
    }


def write_text(path: Path, text: str) -> None:
    """Writes through a temporary file, so that a failure leaves an earlier file whole."""
    path.parent.mkdir(parents=True, exist_ok=True)
    temporary = path.with_name(f".{path.name}.{os.getpid()}")
    temporary.write_text(text, encoding="utf-8", newline="\n")
    temporary.replace(path)


def save(path: Path | None, record: Json) -> None:
    """Writes `record` with a line for each of its `rows`, if there is a path."""
    if path:
        head = json.dumps({key: value for key, value in record.items() if key != "rows"}, ensure_ascii=False)
        rows = ",\n".join(json.dumps(row, ensure_ascii=False) for row in record["rows"])
        write_text(path, f'{head[:-1]}, "rows": [\n{rows}\n]}}\n')
