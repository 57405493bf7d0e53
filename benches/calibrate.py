"""Counts the harness's verdicts where the truth is known: on equal cases, and on 5% more work.

Usage: python3 benches/calibrate.py, on an otherwise idle machine. It takes about ten minutes.
"""

import json
import subprocess
import sys
import tempfile
from collections import Counter
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
HACHURE = ROOT / "target/release/hachure"
WORKLOAD = ROOT / "target/release/examples/workload"

# Busy and idle by turns, which disturbs timings more than a steady load does.
LOAD = """
import random, time
while True:
    end = time.time() + random.uniform(0.02, 0.6)
    while time.time() < end:
        pass
    time.sleep(random.uniform(0.02, 0.3))
"""


def tally(title: str, runs: int, binary: Path, words: str) -> None:
    verdicts: Counter[str] = Counter()
    speedups = []
    with tempfile.TemporaryDirectory() as folder:
        results = Path(folder) / "results.json"
        for _ in range(runs):
            subprocess.run([binary, *words.split(), "--json", results], check=True, capture_output=True, cwd=ROOT)
            versus = json.loads(results.read_text())["cases"][1]["versus_baseline"]
            verdicts[versus["verdict"]] += 1
            speedups.append(versus["speedup"])
    print(f"{title}: {dict(verdicts)}, speed-ups from {min(speedups):.3f} to {max(speedups):.3f}", flush=True)


def main() -> None:
    subprocess.run(["cargo", "build", "--release", "--bins", "--examples"], check=True, cwd=ROOT)
    equal = "bench stepped --size 320x240 --set terrain.resolution=64 --sweep preset=tuned,tuned --budget 1.5"
    tally("Equal cases", 100, HACHURE, equal)
    load = subprocess.Popen([sys.executable, "-c", LOAD])
    try:
        tally("Equal cases, under load", 20, HACHURE, equal)
    finally:
        load.kill()
    tally("5% more work", 10, WORKLOAD, "bench examples/workload.toml --sweep workload.rows=100,105")


if __name__ == "__main__":
    main()
