"""Run every benchmark, or those named, and print one table."""

import argparse
import importlib
import sys
from pathlib import Path

from benchmarks.measure import Result


def available() -> list[str]:
    """The modules that define `run`. They are not imported to find out: some load a peer that is optional."""
    paths = sorted(Path(__file__).parent.glob("[a-z]*.py"))
    return [path.stem for path in paths if "\ndef run(" in path.read_text(encoding="utf-8")]


def row(result: Result) -> str:
    unit = result.unit if result.unit == "x" else f" {result.unit}"
    value = f"{result.value:,.0f}" if result.value >= 100 else f"{result.value:.3g}"
    target = f"at {'most' if result.at_most else 'least'} {result.target:g}{unit}"
    cells = result.work, result.against, value + unit, target, "yes" if result.met else "NO", result.detail
    return f"| {' | '.join(cells)} |"


def main() -> int:
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    parser.add_argument("names", nargs="*", metavar="NAME", help=", ".join(available()))
    names = parser.parse_args().names or available()
    if unknown := sorted(set(names) - set(available())):
        parser.error(f"no benchmark is named {', '.join(unknown)}. Choose from {', '.join(available())}.")
    results: list[Result] = []
    failed = False
    for name in names:
        print(f"running {name}", file=sys.stderr)
        try:
            results += importlib.import_module(f"benchmarks.{name}").run()
        except Exception as error:  # The others have taken minutes, so their table is still printed.
            print(f"{name} failed: {error!r}", file=sys.stderr)
            failed = True
    print("| Work | Against | Measured | Target | Met | Detail |", "| --- " * 6 + "|", sep="\n")
    print(*map(row, results), sep="\n")
    return int(failed or not all(result.met for result in results))


if __name__ == "__main__":
    sys.exit(main())
