"""Formats the records of the benchmark scripts as Markdown tables."""

import math
import statistics
from collections.abc import Iterable, Sequence

from records import Json

TITLES = {
    "stepped": "Stepped terrain",
    "water": "Cartographic water",
    "painterly": "Painterly terrain",
    "hatching": "Mountain hatching",
    "patterns": "Hatch patterns",
}
COUNTS = {"Primitives": "primitives", "Fragments": "fragment_invocations", "Compute": "compute_invocations"}


def table(header: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    lines = [header, ["---"] * len(header), *rows]
    return "\n".join("| " + " | ".join(cell.replace("|", "\\|") for cell in cells) + " |" for cells in lines)


def number(value: float) -> str:
    """Three significant digits, or a whole number, as `hachure` prints them."""
    decimals = 0 if value == 0 else min(max(2 - math.floor(math.log10(abs(value) * 1.0005)), 0), 6)
    return f"{value:.{decimals}f}"


def interval(estimate: Sequence[float], unit: str = "") -> str:
    median, low, high = map(number, estimate)
    return f"{median}{unit} ({low}–{high})"


def ratio(estimate: Sequence[float]) -> str:
    return interval(estimate, "×")


def flip(value: float | None) -> str:
    return "–" if value is None else f"{value:.4f}"


def device(origin: Json) -> str:
    return f"{origin['name']}, {origin['driver']}{': a software device, not a GPU' if origin['software'] else ''}"


def driver(origin: Json) -> str:
    """The driver's name and version, without the details that follow them."""
    words = origin["driver"].split()
    version = next((at for at, word in enumerate(words) if word[0].isdigit()), len(words) - 1)
    return " ".join(words[max(version - 1, 0) : version + 1]).split("-")[0]


def rows_of(record: Json, technique: str) -> list[Json]:
    return [row for row in record["rows"] if row["technique"] == technique]


def techniques(record: Json) -> list[str]:
    return list(dict.fromkeys(row["technique"] for row in record["rows"]))


def mean_speedup(rows: Iterable[Json]) -> float:
    return statistics.geometric_mean(row["tuned"]["speedup"][0] for row in rows)


def work_ratio(rows: list[Json], count: str) -> str:
    counts = [[(row[preset]["counts"] or {}).get(count, 0) for preset in ("paper", "tuned")] for row in rows]
    if not all(paper and tuned for paper, tuned in counts):
        return "Not counted"
    return f"{statistics.geometric_mean(tuned / paper for paper, tuned in counts):.2f}×"


def terrains(record: Json) -> str:
    def cells(technique: str) -> list[str]:
        rows = rows_of(record, technique)
        speedups = [row["tuned"]["speedup"][0] for row in rows]
        passes = [statistics.median(row[preset]["passes"] for row in rows) for preset in ("paper", "tuned")]
        host = [statistics.median(row[preset]["host_ms"][0] for row in rows) for preset in ("paper", "tuned")]
        return [
            TITLES[technique],
            f"{number(mean_speedup(rows))}×",
            f"{number(min(speedups))} to {number(max(speedups))}",
            flip(max(row["tuned"]["flip"] for row in rows)),
            work_ratio(rows, "primitives"),
            work_ratio(rows, "fragment_invocations"),
            f"{passes[0]:.0f} → {passes[1]:.0f}",
            f"{host[0]:.2f} → {host[1]:.2f}",
        ]

    header = ["Technique", "Speed-up", "Range", "Largest FLIP", "Primitives", "Fragments", "Passes", "Host, ms"]
    return table(header, map(cells, techniques(record)))


def orbit(moving: Json, still: Json) -> str:
    """The speed-ups with a moving camera, and as a fraction of a still one's on the same grids."""

    def cells(technique: str) -> list[str]:
        rows = rows_of(moving, technique)
        same = [row for row in rows_of(still, technique) if any(row["grid"] == it["grid"] for it in rows)]
        speedups = [f"{number(mean_speedup(rows))}×", f"{mean_speedup(rows) / mean_speedup(same):.0%}"]
        return [TITLES[technique], *speedups, flip(max(row["tuned"]["flip"] for row in rows))]

    header = ["Technique", "Speed-up in orbit", "As a fraction of a still camera's", "Largest FLIP"]
    return table(header, map(cells, techniques(moving)))


def errors(rows: list[Json]) -> str:
    """The geometric mean of the error against the reference, from `paper` to `tuned`."""
    means = (statistics.geometric_mean(row[preset]["quality"]["flip"] for row in rows) for preset in ("paper", "tuned"))
    return " → ".join(map(flip, means))


def quality(record: Json) -> str:
    def cells(technique: str) -> list[str]:
        rows = rows_of(record, technique)
        ratios = (
            max(row["tuned"]["quality"][key] / row["paper"]["quality"][key] for row in rows)
            for key in ("flip", "worst_window", "flicker")
        )
        pops = (max(row[preset]["quality"]["largest_pop"] for row in rows) for preset in ("paper", "tuned"))
        return [TITLES[technique], errors(rows), *(f"{it:.2f}×" for it in ratios), " → ".join(map(str, pops))]

    header = ["Technique", "Error, `paper` → `tuned`", "Its ratio", "Worst window", "Flicker", "Largest pop, pixels"]
    return table(header, map(cells, techniques(record)))


def optimisations(record: Json, technique: str) -> str:
    def cells(index: int, row: Json) -> list[str]:
        cases = row["cases"][0]
        counts = [[case["counts"][count] for case in cases if case["counts"]] for count in COUNTS.values()]
        return [
            f"{'+ ' if index else ''}{row['step']}{' †' if row['is_software_only'] else ''}",
            *(f"{statistics.geometric_mean(case['speedup'][0] for case in grids):.2f}×" for grids in row["cases"]),
            flip(max(case["flip"] or 0 for case in cases)),
            *(f"{statistics.mean(values) / 1e6:.2f}" if values else "Not counted" for values in counts),
            f"{statistics.median(case['passes'] for case in cases):.0f}",
            f"{statistics.median(case['host_ms'][0] for case in cases):.2f}",
        ]

    header = ["Step", *map(driver, record["origins"]), "FLIP", *(f"{it}, M" for it in COUNTS), "Passes", "Host, ms"]
    return table(header, (cells(*row) for row in enumerate(rows_of(record, technique))))


def variants(record: Json, technique: str) -> str:
    """Each of the technique's sweeps: its command, and its cases against the first."""

    def sweep(row: Json) -> str:
        stage, cases = row["stage"], row["cases"]
        key = row["words"].split("--sweep ")[1].split("=")[0]

        def cells(case: Json) -> list[str]:
            time = case["stage_ms" if stage else "interval_ms"]
            speedup = f"{number(cases[0]['stage_ms'][0] / time[0])}×" if stage else ratio(case["speedup"])
            compared = ["Baseline", ""] if case is cases[0] else [speedup, flip(case["flip"])]
            return [f"`{case['value']}`", interval(time), *compared, f"{case['peak_memory_bytes'] / 2**20:.0f}"]

        time = f"Stage `{stage}`, ms" if stage else "Interval, ms"
        kind = " (software)" if row["origin"]["software"] else ""
        header = [f"`{key}`", time, "Speed-up", "FLIP", "Device memory, MiB"]
        return (
            f"`hachure bench {row['words']}`, on {driver(row['origin'])}{kind}:\n\n{table(header, map(cells, cases))}"
        )

    return "\n\n".join(map(sweep, rows_of(record, technique)))


def peer_speedup(row: Json) -> list[float]:
    """The second smallest and the second largest of nine ratios enclose their median with 96% confidence."""
    ratios = sorted(peer / ours for peer, ours in row["rounds"])
    return [statistics.median(ratios), ratios[1], ratios[-2]]


def peers(record: Json, technique: str) -> str:
    rows = ([row["peer"], row["work"], ratio(peer_speedup(row))] for row in rows_of(record, technique))
    return table(["Tool", "Work", "Our speed-up"], rows)


def calibration(record: Json) -> str:
    def cells(row: Json) -> list[str]:
        verdicts = ", ".join(
            f"{count} `{word}`" for word, count in sorted(row["verdicts"].items(), key=lambda it: -it[1])
        )
        speedups = row["speedups"]
        return [row["truth"], str(len(speedups)), verdicts, f"{min(speedups):.3f} to {max(speedups):.3f}"]

    return table(["Truth", "Runs", "Verdicts", "Measured speed-ups"], map(cells, record["rows"]))


def large_grid(record: Json) -> str:
    def cost(row: Json) -> str:
        time = statistics.median(large[0] / small[0] for small, large in row["rounds"])
        small, large = (statistics.median(run[1] for run in side) for side in zip(*row["rounds"], strict=True))
        return f"{time:.1f}× the time; {small:.0f} → {large:.0f} MiB"

    zooms = dict.fromkeys(row["zoom"] for row in record["rows"])
    rows = ([TITLES[technique], *map(cost, rows_of(record, technique))] for technique in techniques(record))
    return table(["Technique", *(f"`camera.zoom={zoom}`" for zoom in zooms)], rows)


def waits(record: Json) -> str:
    header = ["Command", *(f"{grid}, {caches}, s" for grid in record["grids"] for caches in ("cold", "warm"))]
    rows = ([f"`{row['job']}`", *(f"{it:.2f}" for pair in row["seconds"] for it in pair)] for row in record["rows"])
    return table(header, rows)
