"""Writes the figures of the README and the manual from `results/`.

Usage: python3 benches/manual.py [--check]. A page asks for a table with a line such as `<!-- figures: peers water -->`,
and the script replaces all from there to `<!-- end -->`. With --check it changes nothing, and fails if a page differs.
"""

import argparse
import difflib
import functools
import json
import re
import sys
from collections import Counter
from collections.abc import Callable
from pathlib import Path

import records
import tables
from records import TECHNIQUES, Json

# The folder in `results/` that the manual's figures come from.
REFERENCE = "lavapipe"
BLOCK = re.compile(r"(<!-- figures: ([^>]+) -->\n).*?(<!-- end -->)", re.DOTALL)
UNITS = {"mtps": "M triangles/s", "peak-mtps": "M triangles/s", "ratio": "×"}

# Which of a paper's published figures its page shows. The run's summary has them all.
SHOWN: dict[str, Callable[[Json], bool]] = {
    "stepped": lambda it: it["row"] == "20",
    "water": lambda it: it["column"] in ("D", "T") or it["row"] == "1920×1080",
    "painterly": lambda it: True,
    "hatching": lambda it: True,
    "patterns": lambda it: it["row"] == "40" and it["column"] == "1280×960",
}


@functools.cache
def read(path: Path) -> Json:
    try:
        loaded: Json = json.loads(path.read_text(encoding="utf-8"))
    except (OSError, ValueError) as error:
        sys.exit(f"cannot read {path}: {error}")
    return loaded


def text(words: str) -> str:
    """Text from a result file, which may be anybody's, as Markdown that stays text."""
    return re.sub(r"[\\`*_\[\]<>&]", r"\\\g<0>", " ".join(words.split()))


def estimate(figure: Json) -> str:
    if "measured" not in figure:
        return "None"
    values = records.estimate(figure, "measured")
    return tables.interval(values) if figure["has_interval"] else tables.number(values[0])


def speedup(figure: Json) -> str:
    return tables.ratio(records.estimate(figure["speedup"])) if "speedup" in figure else ""


class Figures:
    """Each public method makes the block of its name."""

    def __init__(self, results: Path) -> None:
        self._results = results
        self._run = read(results / REFERENCE / "results.json")

    def _record(self, name: str) -> Json:
        return read(self._results / REFERENCE / "manual" / f"{name}.json")

    def _of(self, field: str, technique: str) -> list[Json]:
        return [item for item in self._run[field] if item["experiment"] == technique]

    def headline(self) -> str:
        record = self._record("terrains")

        def cells(technique: str) -> list[str]:
            findings = Counter(it["finding"] for it in self._of("claims", technique) if it["source"] != "ours")
            return [
                f"[{tables.TITLES[technique]}](docs/{technique}.md#figures)",
                f"{tables.number(tables.mean_speedup(tables.rows_of(record, technique)))}×",
                tables.errors(tables.rows_of(self._record("quality"), technique)),
                ", ".join(f"{count} of {findings.total()} “{word}”" for word, count in findings.most_common()),
            ]

        grids = len({row["grid"] for row in record["rows"]})
        header = [
            "Technique",
            f"Speed-up on {grids} real elevation models",
            "Error, `paper` → `tuned`",
            "The paper's claims",
        ]
        return tables.table(header, map(cells, TECHNIQUES))

    def machine(self) -> str:
        run, device = self._run["provenance"][0], self._run["device"]
        origins = [run]
        for path in sorted((self._results / REFERENCE / "manual").glob("*.json")):
            record = read(path)
            origins += record.get("origins", []) + [it["origin"] for it in [record, *record["rows"]] if "origin" in it]
        commits = dict.fromkeys(f"`{it['commit'][:7]}`{' with changes' if it['dirty'] else ''}" for it in origins)
        rows = [
            ["Device", text(tables.device(device))],
            ["Processor", f"{text(run['cpu'])}, {run['threads']} threads"],
            ["Commit", ", ".join(commits)],
            ["The published run", f"`{' '.join(run['command_line'])}`"],
        ]
        return tables.table(["What", "Which"], rows)

    def runs(self) -> str:
        def cells(path: Path) -> list[str]:
            run, folder = read(path), path.parent.name
            own = [it["title"] for it in run["experiments"] if it["data"].startswith("The paper's own")]
            return [
                f"[{text(folder)}](<{folder}/summary.md>)",
                text(tables.device(run["device"])),
                run["provenance"][0]["started"][:10],
                str(max(len(run.get("processes", [])), 1)),
                text(", ".join(own)) or "None",
            ]

        header = ["Run", "Device", "Date", "Processes", "On the paper's own data"]
        return tables.table(header, map(cells, sorted(self._results.glob("*/results.json"))))

    def published(self, technique: str) -> str:
        [experiment] = (it for it in self._run["experiments"] if it["name"] == technique)
        headings = {it["name"]: [it["rows"]["heading"], it["columns"]["heading"]] for it in experiment["tables"]}

        def cells(figure: Json) -> list[str]:
            labels = zip(headings[figure["table"]], [figure["row"], figure["column"]], strict=True)
            value = " to ".join(f"{figure[end]:g}" for end in ("value", "up_to") if end in figure)
            return [
                f"{figure['table']}: {', '.join(' '.join(label).strip() for label in labels)}",
                UNITS.get(figure["unit"]) or figure["unit"],
                value,
                estimate(figure),
                estimate(figure["tuned"]),
                speedup(figure),
            ]

        header = ["Figure", "Unit", "Published", "Preset `paper`", "Preset `tuned`", "Speed-up"]
        figures = tables.table(header, map(cells, filter(SHOWN[technique], self._of("published", technique))))
        claims = [it for it in self._of("claims", technique) if it["finding"] != "tabulated"]
        findings = ([it["statement"], it["source"].replace("ours", "Ours"), it["finding"]] for it in claims)
        data = experiment["data"].replace(": ", ", ", 1)
        facts = f"- The paper's hardware: {experiment['hardware']}.\n- Our data: {data[0].lower()}{data[1:]}"
        return f"{facts}\n\n{figures}\n\n{tables.table(['Claim', 'Source', 'Finding'], findings)}"

    def filters(self) -> str:
        errors = next(it["comparisons"] for it in self._of("claims", "patterns") if it["finding"] == "tabulated")
        rows = ([f"`{it['label'].split()[-1]}`", f"{it['paper']['median']:.3f}"] for it in errors)
        return tables.table(["`patterns.filter`", "Error"], rows)

    def terrains(self) -> str:
        return tables.terrains(self._record("terrains"))

    def quality(self) -> str:
        return tables.quality(self._record("quality"))

    def orbit(self) -> str:
        return tables.orbit(self._record("orbit"), self._record("terrains"))

    def optimisations(self, technique: str) -> str:
        return tables.optimisations(self._record("optimisations"), technique)

    def variants(self, technique: str) -> str:
        return tables.variants(self._record("variants"), technique)

    def peers(self, technique: str) -> str:
        return tables.peers(self._record("peers"), technique)

    def calibration(self) -> str:
        return tables.calibration(self._record("calibration"))

    def waits(self) -> str:
        return tables.waits(self._record("waits"))

    def large_grid(self) -> str:
        return tables.large_grid(self._record("large_grid"))


def filled(page: Path, figures: Figures) -> str:
    def fill(block: re.Match[str]) -> str:
        name, *arguments = block[2].split()
        if name.startswith("_") or not hasattr(figures, name):
            sys.exit(f"{page} asks for the figures `{name}`, which benches/manual.py does not make")
        return f"{block[1]}\n{getattr(figures, name)(*arguments)}\n\n{block[3]}"

    old = page.read_text(encoding="utf-8")
    if not old.count("<!-- figures: ") == old.count("<!-- end -->") == len(BLOCK.findall(old)):
        sys.exit(f"{page}: each `<!-- figures: NAME -->` needs a line of its own, and an `<!-- end -->`")
    return BLOCK.sub(fill, old)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--check", action="store_true", help="only show how the pages differ, and fail if they do")
    parser.add_argument("--root", type=Path, default=records.ROOT, help="the checkout")
    options = parser.parse_args()

    root = options.root
    stale: list[str] = []
    figures = Figures(root / "results")
    for page in [root / "README.md", root / "results/README.md", *sorted(root.glob("docs/*.md"))]:
        old, new = page.read_text(encoding="utf-8"), filled(page, figures)
        if old != new and options.check:
            stale += difflib.unified_diff(old.splitlines(), new.splitlines(), str(page), "results/", n=0, lineterm="")
        elif old != new:
            records.write_text(page, new)
            print(f"wrote {page}")
    if stale:
        sys.exit("\n".join([*stale, "These figures differ from results/. Run: python3 benches/manual.py"]))


if __name__ == "__main__":
    main()
