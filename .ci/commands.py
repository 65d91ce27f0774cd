"""Checks the manual's console blocks, which need hardware or a user's own files, or take too long to run here.

Each quietfield command must exist with all its options, and each path into the repository must be there.
"""

import functools
import itertools
import re
import shlex
import subprocess
import sys
from collections.abc import Iterator
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
IN_REPOSITORY = re.compile(r"\./\w+|(bench|docs|examples|matlab|python|src|tests|tutorial|website|\.ci)/[\w./-]+")


@functools.cache
def usage(*command: str) -> str:
    arguments = [sys.executable, "-m", "quietfield", *command, "--help"]
    return subprocess.run(arguments, check=True, capture_output=True, text=True).stdout


def faults(words: list[str]) -> Iterator[str]:
    for word in words:
        if (path := IN_REPOSITORY.match(word)) and not (ROOT / path[0]).exists():
            yield f"there is no {path[0]}"
    if words[:1] == ["quietfield"]:
        command: list[str] = []
        for word in itertools.takewhile(lambda _: "Commands:" in usage(*command), words[1:]):
            if not re.search(rf"^  {re.escape(word)}\b", usage(*command), re.MULTILINE):
                yield f"there is no command {word}"
            command.append(word)
        for option in (word.partition("=")[0] for word in words if word.startswith("--")):
            if not re.search(rf"{option}(?![\w-])", usage(*command)):
                yield f"there is no option {option}"


lines = [
    (page.name, line)
    for page in [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
    for block in re.findall(r"^```console\n(.*?)^```", page.read_text(encoding="utf-8"), re.DOTALL | re.MULTILINE)
    for line in block.splitlines()
]
found = [f"{page}: {line}: {fault}" for page, line in lines for fault in faults(shlex.split(line, comments=True))]
if found:
    sys.exit("\n".join(found))
print(f"The manual's {len(lines)} console lines name commands, options and paths that exist.")
