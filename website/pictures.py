"""Draws the manual's picture of each example into docs/images/examples. Each is a figure of that example's report."""

import tempfile
import warnings
from pathlib import Path

from PIL import Image

import quietfield as qf

FOLDER = Path(__file__).resolve().parents[1] / "docs" / "images" / "examples"

# Wide enough for a page, and with few enough colours that a picture takes tens of kilobytes.
WIDTH = 880
COLOURS = 64

# The job and the figure that show what an example is for. docs/examples.md names the same job.
FIGURES = {
    "broadband": (qf.run, "spectrum"),
    "broadband-region": (qf.design, "field-change"),
    "ceiling": (qf.run, "adaptation"),
    "changing-room": (qf.run, "adaptation"),
    "directional": (qf.design, "field-change"),
    "ears": (qf.run, "adaptation"),
    "feedback": (qf.run, "adaptation"),
    "ground": (qf.design, "sweep"),
    "hum": (qf.run, "sensitivity"),
    "hybrid": (qf.run, "adaptation"),
    "measured": (qf.design, "trade-off"),
    "neighbours": (qf.design, "listeners"),
    "orders": (qf.run, "orders"),
    "paper-convergence": (qf.run, "field-change"),
    "paper-swap": (qf.run, "adaptation"),
    "paper-sweep": (qf.run, "sweep"),
    "placement": (qf.place, "placement"),
    "protected": (qf.design, "field-change"),
    "rebound": (qf.run, "third-octaves"),
    "region": (qf.run, "sweep"),
    "robustness": (qf.run, "robustness"),
    "room": (qf.design, "field-change"),
    "run-up": (qf.run, "adaptation"),
    "starter": (qf.run, "adaptation"),
    "substation": (qf.design, "neighbours"),
    "tones": (qf.run, "spectrum"),
    "total-power": (qf.design, "sweep"),
    "trade-off": (qf.design, "trade-off"),
    "weighting": (qf.run, "third-octaves"),
}


def shrink(figure: Path, target: Path) -> None:
    picture = Image.open(figure).convert("RGB")
    picture.thumbnail((WIDTH, picture.height), Image.Resampling.LANCZOS)
    picture.quantize(COLOURS, Image.Quantize.FASTOCTREE, dither=Image.Dither.NONE).save(target, optimize=True)


def main() -> None:
    warnings.simplefilter("ignore", qf.QuietFieldWarning)
    FOLDER.mkdir(parents=True, exist_ok=True)
    for name, (job, figure) in FIGURES.items():
        with tempfile.TemporaryDirectory() as folder:
            shrink(job(qf.example(name)).save(folder) / "figures" / f"{figure}.png", FOLDER / f"{name}.png")


if __name__ == "__main__":
    main()
