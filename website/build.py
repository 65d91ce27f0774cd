"""Builds the manual as a site with search: build.py FOLDER. A dead link or anchor fails it.

It needs the .NET SDK, and a Python that has quietfield, matplotlib, ipykernel and nbconvert.
"""

import re
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import notebooks
import reference

HERE = Path(__file__).resolve().parent
ROOT = HERE.parent

# The file that a Markdown link leads to, where that is no address.
LINK = re.compile(r"\[([^\]]*)\]\((?!\w+:)([^)#]+)(#[^)]*)?\)")


def stage_pages(stage: Path) -> None:
    shutil.copytree(ROOT / "docs", stage / "docs")
    shutil.copy(ROOT / "README.md", stage / "index.md")
    shutil.copy(ROOT / "CONTRIBUTING.md", stage)
    notebooks.main(stage / "tutorial")
    for page in list(stage.rglob("*.md")):
        text = page.read_text(encoding="utf-8")
        page.write_text(LINK.sub(lambda link: relink(link, page, stage), text), encoding="utf-8")
    (stage / "docs" / "python-reference.md").write_text(reference.page(), encoding="utf-8")


def relink(link: re.Match[str], page: Path, stage: Path) -> str:
    """Points a link at the site's own page, or copies the repository's file that it names."""
    words, target, anchor = link[1], link[2], link[3] or ""
    source = (ROOT / page.parent.relative_to(stage) / target).resolve()
    if source.is_dir():
        return words
    if source == ROOT / "README.md":
        target = target.replace("README.md", "index.md")
    elif source.suffix == ".ipynb":
        target = target.removesuffix(".ipynb") + ".md"
    elif source.is_file() and source.suffix not in (".md", ".png"):
        # A browser shows a text file, where it would download these.
        target += ".txt"
        copy = stage / f"{source.relative_to(ROOT)}.txt"
        copy.parent.mkdir(parents=True, exist_ok=True)
        shutil.copy(source, copy)
    return f"[{words}]({target}{anchor})"


def stage_libraries(stage: Path) -> None:
    """The reference for C# is read from the assemblies and their XML comments."""
    project = ROOT / "src" / "QuietField.IO"
    dotnet("publish", project, "-c", "Release", "-o", stage / "assemblies", "--nologo", "-v", "quiet")


def dotnet(*arguments: object) -> None:
    if subprocess.run(["dotnet", *map(str, arguments)], cwd=HERE).returncode:
        sys.exit("The site was not built. The reason is above.")


def main(folder: Path) -> None:
    with tempfile.TemporaryDirectory() as scratch:
        stage = Path(scratch).resolve()
        stage_pages(stage)
        stage_libraries(stage)
        for name in ("docfx.json", "mark.svg", "toc.yml"):
            shutil.copy(HERE / name, stage)
        listed = (HERE / "toc.yml").read_text(encoding="utf-8")
        for page in (stage / "docs").glob("*.md"):
            if f"docs/{page.name}" not in listed:
                sys.exit(f"docs/{page.name} is not in website/toc.yml.")
        dotnet("tool", "restore")
        dotnet("docfx", stage / "docfx.json", "--warningsAsErrors", "--logLevel", "warning", "--output", folder)
    print(f'To read it, run: python3 -m http.server --bind 127.0.0.1 --directory "{folder}"')


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    main(Path(sys.argv[1]).resolve())
