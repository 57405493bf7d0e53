"""Counts the harness's verdicts where the truth is known: on equal cases, and on 5% more work.

Usage: python3 benches/calibrate.py, on an otherwise idle machine. It takes about ten minutes.
"""

import subprocess
import sys
from collections import Counter
from pathlib import Path

import records
import tables
from records import ROOT, Json

# Busy and idle by turns, which disturbs timings more than a steady load does.
LOAD = """
import random, time
while True:
    end = time.time() + random.uniform(0.02, 0.6)
    while time.time() < end:
        pass
    time.sleep(random.uniform(0.02, 0.3))
"""


def tally(truth: str, runs: int, binary: Path, words: str) -> Json:
    cases = [records.bench(binary, words.split(), folder=ROOT)["cases"][1]["versus_baseline"] for _ in range(runs)]
    speedups = [round(it["speedup"], 4) for it in cases]
    return {"truth": truth, "verdicts": dict(Counter(it["verdict"] for it in cases)), "speedups": speedups}


def main() -> None:
    options = records.parser(__doc__).parse_args()
    if options.binary == records.BINARY:
        subprocess.run(["cargo", "build", "--release", "--bins", "--examples"], check=True, cwd=ROOT)
    equal = "stepped --size 320x240 --set terrain.resolution=64 --sweep preset=tuned,tuned --budget 1.5"
    rows = [tally("A value against itself", 100, options.binary, equal)]
    load = subprocess.Popen([sys.executable, "-c", LOAD])
    try:
        rows.append(tally("The same, while another process loads the machine", 20, options.binary, equal))
    finally:
        load.kill()
    workload, more = options.binary.parent / "examples/workload", "examples/workload.toml --sweep workload.rows=100,105"
    rows.append(tally("5% more work, a true speed-up of 0.952", 10, workload, more))
    record: Json = {"origin": records.probe_origin(options.binary), "rows": rows}
    records.save(options.json, record)
    print(tables.device(record["origin"]), tables.calibration(record), sep="\n\n")


if __name__ == "__main__":
    main()
