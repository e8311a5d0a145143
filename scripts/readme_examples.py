"""Runs every example in the README in a scratch folder, with one seed and small budgets."""

import os
import re
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

import yaml

CHECKOUT = Path(__file__).resolve().parents[1]
_BLOCK = re.compile(r"^```(\w*)\n(.*?)^```$", re.MULTILINE | re.DOTALL)


def examples() -> list[tuple[str, str]]:
    """Return the language and the text of each block of code in the README."""
    return _BLOCK.findall((CHECKOUT / "README.md").read_text(encoding="utf-8"))


def commands(language: str, text: str, folder: Path) -> Iterator[list[str]]:
    """Yield the commands that try an example. A manifest is first written to the folder."""
    if language == "python":
        yield [sys.executable, "-c", re.sub(r"time_limit=[\d.]+", "time_limit=0.5", text)]
    elif language == "yaml":
        (folder / "example.yaml").write_text(text, encoding="utf-8")
        yield ["jssp-mpi", "example.yaml"]
    elif language == "sh":
        for line in filter(None, (re.sub(r"\s*#.*", "", line) for line in text.splitlines())):
            if line.startswith("make "):
                _check_that_ci_runs(line)
            else:
                limit = " --time-limit 0.5" if line.startswith("jssp-mpi solve ") else ""
                yield ["sh", "-ec", line + limit]
    else:
        raise ValueError(f"cannot run a README example in the language {language!r}")


def _check_that_ci_runs(line: str) -> None:
    if line not in (CHECKOUT / ".ci" / "run").read_text(encoding="utf-8").splitlines():
        raise ValueError(f"the README shows {line!r}, but .ci/run does not run it")


def _shrink(manifest: Path) -> None:
    keys = yaml.safe_load(manifest.read_text(encoding="utf-8"))
    budget = {kind: 2000 if kind == "evaluations" else 0.05 for kind in keys["budget"]}
    manifest.write_text(yaml.safe_dump(keys | {"seeds": 1, "budget": budget}), encoding="utf-8")


def main() -> None:
    os.environ["PATH"] = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        for language, text in examples():
            for command in commands(language, text, folder):
                for manifest in folder.glob("*.yaml"):
                    _shrink(manifest)
                print(f"--- {command[-1].strip()}", flush=True)
                subprocess.run(command, cwd=folder, check=True)
    print("Every example in the README ran.")


if __name__ == "__main__":
    main()
