"""Draws results with Matplotlib. Nothing else in the package needs it, so this is imported only to plot."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from ._arrays import Array
from ._errors import InputError

try:
    from matplotlib import pyplot
    from matplotlib.figure import Figure
    from matplotlib.ticker import LogLocator, MaxNLocator, NullFormatter, ScalarFormatter
except ImportError as cause:
    raise ImportError("Plots need Matplotlib: pip install matplotlib. The report does not.") from cause

_PANEL_INCHES = (5.0, 3.4)
_PANELS_ACROSS = 2

# A legend of more microphones than there are colours would tell nothing.
_MOST_LABELS = 10

# Spectra fill their panel, so their legend goes above it, where this many labels fit.
_LABELS_ACROSS = 3

_RESIDUAL = "Residual (dB)"
_FREQUENCY = "Frequency (Hz)"

# Each controller's line is thinner than the one that it is drawn over, so that equal curves all show. In points.
_WIDEST_LINE, _THINNEST_LINE = 4.0, 1.2

# The library's title for a scenario that has neither a title nor a file.
_UNTITLED = "scenario"


class _ShownOnce(Figure):  # type: ignore[misc]
    """A notebook shows a cell's last value, and then every figure that is still open."""

    def _repr_mimebundle_(self, **options: object) -> None:
        if pyplot.get_backend().endswith("inline"):
            pyplot.close(self)


def plot_results(summary: Mapping[str, Any], tables: Mapping[str, Array], frequency: float | None) -> Any:
    results = tables["results"]
    colours = {name: f"C{index}" for index, name in enumerate(dict.fromkeys(results["controller"]))}
    radiation = f"Radiation ({summary['power_unit']})"
    frequencies = np.unique(results["frequency_hz"][np.isfinite(results["frequency_hz"])])
    if frequency is not None and frequency not in frequencies:
        raise InputError(f"frequency must be one of the narrowband frequencies {frequencies.tolist()}.")

    has_bands = "third-octaves" in tables
    targets = np.unique(tables["tradeoff"]["for_region"]) if "tradeoff" in tables else []
    kinds = list(dict.fromkeys(tables["placement-curve"]["kind"])) if "placement-curve" in tables else []
    count = len(kinds) + 2 * ("curves" in tables) + len(targets) + 2 * (len(frequencies) > 1) + has_bands
    figure, panels = _figure(count, summary["title"])
    for kind in kinds:
        _number_kept(panels.pop(0), tables["placement-curve"], kind, len(summary["placement"][kind]))
    if "curves" in tables:
        if frequency is None and len(frequencies):
            frequency = frequencies[len(frequencies) // 2]
        _adaptation(panels.pop(0), panels.pop(0), _at(tables["curves"], frequency), frequency, colours, radiation)
    if len(frequencies) > 1:
        _pair(panels.pop(0), panels.pop(0), results, results["frequency_hz"], _FREQUENCY, colours, radiation, ".")
    for target in targets:
        curves = tables["tradeoff"][tables["tradeoff"]["for_region"] == target]
        _trade_off(panels.pop(0), curves, results, colours, radiation)
    if has_bands:
        _third_octaves(panels.pop(0), tables["third-octaves"], colours)
    return figure


def plot_paths(paths: Array, sample_rate: float) -> Any:
    microphones, loudspeakers, taps = paths.shape
    figure, panels = _figure(loudspeakers, "Impulse responses")
    for index, panel in enumerate(panels):
        lines = panel.plot(1000 * np.arange(taps) / sample_rate, paths[:, index].T, linewidth=1)
        panel.set(title=f"Loudspeaker {index + 1}", xlabel="Time (ms)", ylabel="Response")
        if index == 0 and microphones <= _MOST_LABELS:
            panel.legend(lines, [f"microphone {number + 1}" for number in range(microphones)])
    return figure


def _figure(count: int, title: str) -> tuple[Any, list[Any]]:
    columns = max(1, min(count, _PANELS_ACROSS))
    rows = max(1, math.ceil(count / columns))
    inches = columns * _PANEL_INCHES[0], rows * _PANEL_INCHES[1]
    figure = pyplot.figure(figsize=inches, layout="constrained", FigureClass=_ShownOnce)
    if title != _UNTITLED:
        figure.suptitle(_literal(title))
    panels = [figure.add_subplot(rows, columns, number + 1) for number in range(count)]
    for panel in panels:
        panel.grid(alpha=0.3)
    return figure, panels


def _literal(text: str) -> str:
    """Matplotlib reads what is between dollars as mathematics, and hides a label that starts with an underscore."""
    return (" " if text.startswith("_") else "") + text.replace("$", r"\$")


def _at(table: Array, frequency: float | None) -> Array:
    return table if frequency is None else table.compress(table["frequency_hz"] == frequency)


def _line_styles(colours: Mapping[str, str]) -> dict[str, dict[str, Any]]:
    widths = np.geomspace(_THINNEST_LINE, _WIDEST_LINE, len(colours))[::-1]
    return {name: {"color": colour, "linewidth": width} for (name, colour), width in zip(colours.items(), widths)}


def _pair(
    left: Any, right: Any, table: Array, x: Array, label: str, colours: Mapping[str, str], radiation: str, marker: str
) -> None:
    """The residual beside the radiation and its limit."""
    for name, style in _line_styles(colours).items():
        own = table["controller"] == name
        left.plot(x[own], table["residual_db"][own], marker=marker, label=_literal(name), **style)
        right.plot(x[own], table["radiation_w"][own], marker=marker, **style)
        right.plot(x[own], table["limit_w"][own], color="black", linestyle="--", linewidth=1, zorder=3)
    left.set(xlabel=label, ylabel=_RESIDUAL)
    left.legend()
    right.set(xlabel=label, ylabel=radiation)
    right.set_ylim(bottom=0)
    right.ticklabel_format(axis="y", scilimits=(-2, 3))
    if np.isfinite(table["limit_w"]).any():
        right.legend(right.plot([], [], color="black", linestyle="--", linewidth=1), ["limit"])


def _adaptation(
    left: Any, right: Any, curves: Array, frequency: float | None, colours: Mapping[str, str], radiation: str
) -> None:
    if frequency is None:
        _pair(left, right, curves, (curves["from_s"] + curves["to_s"]) / 2, "Time (s)", colours, radiation, "")
        return
    _pair(left, right, curves, curves["to_frame"], f"Frame, at {frequency:g} Hz", colours, radiation, "")
    left.set_xscale("log")
    right.set_xscale("log")


def _trade_off(panel: Any, curves: Array, results: Array, colours: Mapping[str, str], radiation: str) -> None:
    """The curves for one target, and each controller's residual there."""
    is_region = curves["for_region"][0]
    field, label = ("region_residual_db", "Residual in the region (dB)") if is_region else ("residual_db", _RESIDUAL)
    for family in dict.fromkeys(curves["limit_on"]):
        curve = curves[curves["limit_on"] == family]
        panel.plot(
            curve["radiation_w"],
            curve["residual_db"],
            color="black",
            linestyle="-" if family == "radiation" else ":",
            linewidth=1,
            label=f"limit on {family}",
        )
    frequency = None if np.isnan(curves["frequency_hz"][0]) else curves["frequency_hz"][0]
    for row in _at(results, frequency):
        name = row["controller"]
        panel.plot(row["radiation_w"], row[field], "o", color=colours[name], label=_literal(name))
    panel.set(xlabel=radiation + ("" if frequency is None else f", at {frequency:g} Hz"), ylabel=label)
    panel.ticklabel_format(axis="x", scilimits=(-2, 3))
    panel.legend()


def _number_kept(panel: Any, curves: Array, kind: str, kept: int) -> None:
    """A placement's score against the number of channels of one kind."""
    curve = curves[curves["kind"] == kind]
    panel.plot(curve["kept"], curve["score_db"], ".-", color="black", label="best found")
    panel.plot(kept, curve["score_db"][curve["kept"] == kept], "o", label="the choice")
    panel.set(xlabel=f"Number of {kind}", ylabel="Score (dB)")
    panel.xaxis.set_major_locator(MaxNLocator(integer=True))
    panel.legend()


def _third_octaves(panel: Any, bands: Array, colours: Mapping[str, str]) -> None:
    before = bands[bands["controller"] == bands["controller"][0]]
    panel.step(before["frequency_hz"], before["before_db"], where="mid", color="black", label="no control")
    for name, style in _line_styles(colours).items():
        own = bands[bands["controller"] == name]
        panel.step(own["frequency_hz"], own["after_db"], where="mid", label=_literal(name), **style)
    panel.set(xscale="log", xlabel=_FREQUENCY, ylabel="Third-octave level (dB)")
    panel.xaxis.set_major_locator(LogLocator(subs=(1, 2, 5)))
    panel.xaxis.set_major_formatter(ScalarFormatter())
    panel.xaxis.set_minor_formatter(NullFormatter())
    panel.legend(loc="lower center", bbox_to_anchor=(0.5, 1), ncol=_LABELS_ACROSS, frameon=False)
