"""The measured speeds in `benches/figures.json`, and the tables that the README and the manual make of them.

As a program it writes those tables again, or with `--check` fails if one is out of date.
"""

import argparse
import json
import re
import sys
from collections.abc import Iterable, Sequence
from dataclasses import asdict, dataclass
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
STORE = ROOT / "benches" / "figures.json"
PAGES = [ROOT / "README.md", ROOT / "docs" / "performance.md"]
# A page names the figures of each table in the comment that opens it.
TABLE = re.compile(r"(<!-- figures: ([\w -]+) -->\n).*?(<!-- end -->)", re.DOTALL)


@dataclass(frozen=True)
class Figure:
    task: str
    rates: dict[str, float]
    """Runs a second with each instruction set, the widest first."""
    peer: str
    peer_rate: float


def load() -> dict[str, Figure]:
    return {key: Figure(**fields) for key, fields in json.loads(STORE.read_text()).items()}


def save(figures: dict[str, Figure]) -> None:
    STORE.write_text(json.dumps({key: asdict(figure) for key, figure in figures.items()}, indent=2) + "\n")


def rounded(value: float, digits: int) -> str:
    return f"{float(f'{value:.{digits}g}'):,g}"


def table(figures: Sequence[Figure]) -> str:
    narrower = list(dict.fromkeys(name for figure in figures for name in list(figure.rates)[1:]))

    def row(cells: Iterable[str]) -> str:
        return "| " + " | ".join(cells) + " |\n"

    def of_figure(figure: Figure) -> str:
        rate = next(iter(figure.rates.values()))
        others = [rounded(figure.rates[name], 3) if name in figure.rates else "" for name in narrower]
        peer = [figure.peer, rounded(figure.peer_rate, 3), rounded(rate / figure.peer_rate, 2)]
        return row([figure.task, rounded(rate, 3), *others, *peer])

    names = ["Task", "Runs/s", *(f"With {name} only" for name in narrower), "Against", "Its runs/s", "Times that"]
    rule = "|---|" + "--:|" * (1 + len(narrower)) + "---|--:|--:|\n"
    return row(names) + rule + "".join(map(of_figure, figures))


def rendered(page: Path, figures: dict[str, Figure]) -> str:
    def fill(match: re.Match[str]) -> str:
        return match[1] + table([figures[key] for key in match[2].split()]) + match[3]

    return TABLE.sub(fill, page.read_text())


def write_pages() -> None:
    for page in PAGES:
        page.write_text(rendered(page, load()))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--check", action="store_true", help="change nothing")
    if not parser.parse_args().check:
        write_pages()
    for page in PAGES:
        if rendered(page, load()) != page.read_text():
            sys.exit(f"a table in {page.name} differs from {STORE.name}; run benches/baselines/figures.py")


if __name__ == "__main__":
    main()
