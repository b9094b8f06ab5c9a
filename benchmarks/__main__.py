"""`python -m benchmarks [--quick] [NAME ...]` runs every benchmark, or those that begin so."""

import ast
import subprocess
import sys
import time
from pathlib import Path


def summaries() -> dict[str, str]:
    """The first line of each module that can be run. The others only serve these."""
    found = {}
    for path in sorted(Path(__file__).parent.glob("[a-z]*.py")):
        text = path.read_text(encoding="utf-8")
        if "\ndef run(" in text:
            found[path.stem] = (ast.get_docstring(ast.parse(text)) or "").splitlines()[0]
    return found


def main(arguments: list[str]) -> int:
    flags = [word for word in arguments if word == "--quick"]
    beginnings = tuple(word for word in arguments if word not in flags) or ("",)
    chosen = {name: line for name, line in summaries().items() if name.startswith(beginnings)}
    if not chosen:
        print(f"Choose from: {', '.join(summaries())}", file=sys.stderr)
        return 2
    failed = []
    for name, line in chosen.items():
        print(f"\n{name}: {line}", flush=True)
        begun = time.monotonic()
        # A process each, so that no benchmark inherits another's caches or memory.
        if subprocess.run([sys.executable, "-m", f"benchmarks.{name}", *flags]).returncode:
            failed.append(name)
        print(f"({time.monotonic() - begun:.0f} s)", flush=True)
    if failed:
        print(f"\nDid not finish: {', '.join(failed)}", file=sys.stderr)
    return 1 if failed else 0


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
