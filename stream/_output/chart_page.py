"""This module writes text, SVG charts and a table as one HTML page, which runs no script and makes no request."""

from __future__ import annotations

from collections.abc import Sequence
from datetime import UTC, tzinfo
from html import escape

from ...operators._figures import Chart
from ...operators._model import Table
from .._base import atomic_write
from .svg_charts import svg_of

_MOST_ROWS = 200  # of the table
_DECIMALS = 4  # as in a table that a command prints
_STYLE = """
:root { color-scheme: light dark; --accent: #3b74f0; }
body { max-width: 1380px; margin: 0 auto; padding: 16px; font: 14px/1.5 system-ui, sans-serif; }
body { overflow-wrap: anywhere; } h1 { font-size: 20px; } h2 { font-size: 14px; margin: 0 0 8px; } p { margin: 2px 0; }
main { display: grid; gap: 16px; margin: 20px 0; grid-template-columns: repeat(auto-fit, minmax(280px, 1fr)); }
section { padding: 14px; border: 1px solid #8884; border-radius: 10px; }
svg { width: 100%; max-width: 520px; font-size: 12px; overflow: visible; } text { fill: currentColor; }
rect, polygon { fill: var(--accent); } line { stroke: #8884; } .axis { opacity: .7; }
polygon { opacity: .25; } polyline { fill: none; stroke: var(--accent); stroke-width: 2; }
table { margin-top: 10px; border-collapse: collapse; font-variant-numeric: tabular-nums; }
td, th { padding: 2px 12px; border-bottom: 1px solid #8884; text-align: right; white-space: nowrap; }
tr > :first-child { padding-left: 0; text-align: left; white-space: normal; }
"""


def write_chart_page(
    path: str,
    title: str,
    lines: Sequence[str],
    charts: Sequence[Chart],
    table: Table,
    meanings: Sequence[str] = (),
    zone: tzinfo = UTC,
) -> None:
    """Write a page with each of `lines` as a paragraph, then the charts, and then the first rows of the table.

    `meanings` explain the table's columns, and stand above it. The charts show dates in `zone`.
    """

    def cell(value: object) -> str:
        return "" if value is None else escape(str(round(value, _DECIMALS) if isinstance(value, float) else value))

    rows = ("<tr>" + "".join(f"<td><bdi>{cell(value)}</bdi>" for value in row) for row in table[:_MOST_ROWS])
    parts = [
        '<!doctype html><html lang="en"><meta charset="utf-8"><meta name="viewport" content="width=device-width">',
        """<meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'">""",
        f"<title>{escape(title)} · timereach</title><style>{_STYLE}</style><h1>{escape(title)}</h1>",
        *(f"<p>{escape(line)}</p>" for line in lines),
        "<main>",
        *(f"<section><h2>{escape(chart.title)}</h2>{svg_of(chart, zone)}</section>" for chart in charts),
        "</main>",
        *(f"<p>{escape(meaning)}</p>" for meaning in meanings),
        "<table><tr>" + "".join(f"<th>{escape(name)}" for name in table.columns),
        *rows,
        "</table>",
        f"<p>These are the first {_MOST_ROWS} of {len(table):,} rows.</p>" * (len(table) > _MOST_ROWS),
    ]
    with atomic_write(path) as file:
        file.write("\n".join(parts).encode(errors="replace"))
