"""Runs the tutorial with this Python, in an empty folder: notebooks.py [FOLDER]. FOLDER gets each as Markdown."""

import os
import sys
import tempfile
from pathlib import Path
from typing import Any

import nbformat
from ipykernel.kernelspec import write_kernel_spec
from jupyter_client.kernelspec import KernelSpecManager
from jupyter_client.manager import KernelManager
from nbclient.client import NotebookClient
from nbconvert import MarkdownExporter

TUTORIAL = Path(__file__).resolve().parents[1] / "tutorial"


def run(file: Path) -> Any:
    """The notebook with its outputs. The installed kernel may be that of another Python, so it gets its own."""
    notebook = nbformat.read(file, as_version=4)
    with tempfile.TemporaryDirectory() as folder:
        write_kernel_spec(str(Path(folder, "here")))
        kernel = KernelManager(kernel_name="here", kernel_spec_manager=KernelSpecManager(kernel_dirs=[folder]))
        NotebookClient(notebook, km=kernel).execute(cwd=folder, cleanup_kc=True)
    for number, cell in enumerate(notebook.cells, 1):
        if sum("image/png" in output.get("data", {}) for output in cell.get("outputs", [])) > 1:
            sys.exit(f"{file.name}: cell {number} draws twice.")
    return notebook


def write_page(notebook: Any, page: Path) -> None:
    """Leaves out progress bars, and the warnings that each table repeats."""
    for cell in notebook.cells:
        if cell.cell_type == "code":
            kept = (output for output in cell.outputs if output.get("name") != "stderr")
            cell.outputs = [output for output in kept if "\r" not in output.get("text", "")]
    text, resources = MarkdownExporter().from_notebook_node(notebook, {"unique_key": page.stem})
    page.write_text(text, encoding="utf-8")
    for name, picture in resources["outputs"].items():
        (page.parent / name).write_bytes(picture)


def main(folder: Path | None) -> None:
    # Each kernel would warn about a debugger that nobody uses.
    os.environ["PYDEVD_DISABLE_FILE_VALIDATION"] = "1"
    for file in sorted(TUTORIAL.glob("*.ipynb")):
        notebook = run(file)
        print(f"{file.name} ran.", flush=True)
        if folder:
            folder.mkdir(parents=True, exist_ok=True)
            write_page(notebook, folder / f"{file.stem}.md")


if __name__ == "__main__":
    main(Path(sys.argv[1]) if sys.argv[1:] else None)
