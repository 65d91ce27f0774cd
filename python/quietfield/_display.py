"""Shows a summary's main figures as a table, in text or HTML."""

import html
from collections.abc import Mapping, Sequence
from typing import Any

# A summary's field, with its heading and format. A column in which nothing has a value is left out.
_COLUMNS = {
    "controller": ("Controller", ""),
    "frequency_hz": ("Frequency (Hz)", "g"),
    "residual_db": ("Residual (dB)", ".2f"),
    "region_residual_db": ("Region (dB)", ".2f"),
    "virtual_residual_db": ("Virtual (dB)", ".2f"),
    "total_power_db": ("Total power (dB)", ".2f"),
    "rebound_db": ("Rebound (dB)", ".2f"),
    "loop_gain": ("Loop gain", ".2f"),
    "radiation_w": ("Radiation ({unit})", ".3e"),
    "limit_w": ("Limit ({unit})", ".3e"),
    "peak_limit_ratio": ("Peak / limit", ".3f"),
    "loudspeaker": ("Loudspeaker", ""),
    "microphone": ("Microphone", ""),
    "latency_s": ("Latency (s)", ".5f"),
    "error_db": ("Error (dB)", ".1f"),
}

# More rows than fill a screen are cut out of the middle.
_MOST_ROWS = 40


def cells_of(entries: Sequence[Mapping[str, Any]], power_unit: str = "W") -> list[list[str]]:
    """The headings, and then the rows."""
    fields = [field for field in _COLUMNS if any(entry.get(field) is not None for entry in entries)]
    rows = [
        ["-" if entry.get(field) is None else format(entry[field], _COLUMNS[field][1]) for field in fields]
        for entry in entries
    ]
    if len(rows) > _MOST_ROWS:
        rows[_MOST_ROWS // 2:-_MOST_ROWS // 2] = [["..."] * len(fields)]
    return [[_COLUMNS[field][0].format(unit=power_unit) for field in fields], *rows]


def as_text(title: str, cells: list[list[str]], warnings: Sequence[str]) -> str:
    widths = [max(map(len, column)) for column in zip(*cells)]
    lines = ["  ".join([row[0].ljust(widths[0]), *map(str.rjust, row[1:], widths[1:])]) for row in cells]
    return "\n".join([title, *lines, *(f"warning: {warning}" for warning in warnings)])


def as_html(title: str, cells: list[list[str]], warnings: Sequence[str]) -> str:
    def row(texts: list[str], tag: str) -> str:
        return "<tr>" + "".join(f"<{tag}>{html.escape(cell)}</{tag}>" for cell in texts) + "</tr>"

    headings, *rows = cells
    return (
        f"<table><caption>{html.escape(title)}</caption><thead>{row(headings, 'th')}</thead>"
        f"<tbody>{''.join(row(texts, 'td') for texts in rows)}</tbody></table>"
        + "".join(f"<p><strong>Warning:</strong> {html.escape(warning)}</p>" for warning in warnings)
    )
