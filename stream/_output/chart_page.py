"""This module writes text, SVG charts and a table as one HTML page, which runs no script and makes no request."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from html import escape

from ...operators._figures import Bars, Chart, Curve, Histogram, format_number, label_of, positions
from ...operators._model import Table
from .._base import atomic_write

_MOST_ROWS = 200  # of the table
_WIDTH, _HEIGHT = 420, 240  # of a chart
_LEFT_MARGIN = 48
_BOTTOM_MARGIN = 22
_BAR_ROW_HEIGHT = 22
_STYLE = """
:root { color-scheme: light dark; --accent: #3b74f0; }
body { max-width: 1380px; margin: 0 auto; padding: 16px; font: 14px/1.5 system-ui, sans-serif; }
body { overflow-wrap: anywhere; } h1 { font-size: 20px; } h2 { font-size: 14px; margin: 0 0 8px; } p { margin: 2px 0; }
main { display: grid; gap: 16px; margin: 20px 0; grid-template-columns: repeat(auto-fit, minmax(280px, 1fr)); }
section { padding: 14px; border: 1px solid #8884; border-radius: 10px; }
svg { width: 100%; max-width: 560px; font-size: 12px; } text { fill: currentColor; }
rect, polygon { fill: var(--accent); }
polygon { opacity: .25; } polyline { fill: none; stroke: var(--accent); stroke-width: 2; }
table { border-collapse: collapse; font-variant-numeric: tabular-nums; }
td, th { padding: 2px 14px; border-bottom: 1px solid #8884; text-align: right; } tr > :first-child { text-align: left; }
"""


def write_chart_page(path: str, title: str, lines: Sequence[str], charts: Sequence[Chart], table: Table) -> None:
    """Write a page with each of `lines` as a paragraph, then the charts, and then the first rows of the table."""

    def cell(value: object) -> str:
        return "" if value is None else format_number(value) if isinstance(value, float) else escape(str(value))

    rows = ("<tr>" + "".join(f"<td><bdi>{cell(value)}</bdi>" for value in row) for row in table[:_MOST_ROWS])
    parts = [
        '<!doctype html><html lang="en"><meta charset="utf-8"><meta name="viewport" content="width=device-width">',
        """<meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'">""",
        f"<title>{escape(title)} · timereach</title><style>{_STYLE}</style><h1>{escape(title)}</h1>",
        *(f"<p>{escape(line)}</p>" for line in lines),
        "<main>",
        *(f"<section><h2>{escape(chart.title)}</h2>{_svg(chart)}</section>" for chart in charts),
        "</main><table><tr>" + "".join(f"<th>{name}" for name in table.columns),
        *rows,
        "</table>",
        f"<p>These are the first {_MOST_ROWS} of {len(table):,} rows.</p>" * (len(table) > _MOST_ROWS),
    ]
    with atomic_write(path) as file:
        file.write("\n".join(parts).encode(errors="replace"))


def _svg(chart: Chart) -> str:
    height = _BAR_ROW_HEIGHT * len(chart.values) if isinstance(chart, Bars) else _HEIGHT
    if isinstance(chart, Bars):
        shapes = _bars(chart)
    elif isinstance(chart, Histogram):
        shapes = _histogram(chart)
    else:
        shapes = _curve(chart)
    return f'<svg viewBox="0 0 {_WIDTH} {height}" role="img" aria-label="{escape(chart.title)}">{"".join(shapes)}</svg>'


def _text(x: float, y: float, text: str, anchor: str = "start") -> str:
    return f'<text x="{x:.1f}" y="{y:.1f}" text-anchor="{anchor}">{escape(text)}</text>'


def _rectangle(x: float, y: float, width: float, height: float) -> str:
    return f'<rect x="{x:.1f}" y="{y:.1f}" width="{width:.1f}" height="{height:.1f}"/>'


def _bars(chart: Bars) -> Iterator[str]:
    left = min(16 + 7 * max((len(label_of(label)) for label in chart.labels), default=0), _WIDTH // 2)
    for row, (label, value) in enumerate(zip(chart.labels, chart.values, strict=True)):
        length = (_WIDTH - left - 56) * value / (max(chart.values) or 1)
        yield _text(left - 6, _BAR_ROW_HEIGHT * row + 14, label_of(label), "end")
        yield _rectangle(left, _BAR_ROW_HEIGHT * row + 2, length, _BAR_ROW_HEIGHT - 6)
        yield _text(left + length + 5, _BAR_ROW_HEIGHT * row + 14, format_number(value))


def _axes(first: str, last: str, highest: float) -> Iterator[str]:
    """Yield the labels of both axes: `first` and `last` along the bottom, and 0 and `highest` up the side."""
    yield _text(_LEFT_MARGIN - 6, 12, format_number(highest), "end")
    yield _text(_LEFT_MARGIN - 6, _HEIGHT - _BOTTOM_MARGIN, "0", "end")
    yield _text(_LEFT_MARGIN, _HEIGHT - 4, first) + _text(_WIDTH, _HEIGHT - 4, last, "end")


def _scaled_height(value: float, highest: float) -> float:
    """Return the height at which a value is drawn, in a chart whose top stands for `highest`."""
    return (_HEIGHT - _BOTTOM_MARGIN - 6) * value / (highest or 1)


def _histogram(chart: Histogram) -> Iterator[str]:
    width = (_WIDTH - _LEFT_MARGIN) / len(chart.counts)
    for at, count in enumerate(chart.counts):
        height = _scaled_height(count, max(chart.counts))
        yield _rectangle(_LEFT_MARGIN + at * width, _HEIGHT - _BOTTOM_MARGIN - height, 0.9 * width, height)
    yield from _axes(
        format_number(round(chart.edges[0] + 0.01)), format_number(int(chart.edges[-1])), max(chart.counts)
    )


def _curve(chart: Curve) -> Iterator[str]:
    """Yield the shapes of a line over time, with a band between its low and high values."""
    highest = max(*chart.high, *chart.middle)

    def points(values: Sequence[float]) -> list[str]:
        step = (_WIDTH - _LEFT_MARGIN) / max(len(values) - 1, 1)
        return [
            f"{_LEFT_MARGIN + at * step:.1f},{_HEIGHT - _BOTTOM_MARGIN - _scaled_height(value, highest):.1f}"
            for at, value in enumerate(values)
        ]

    yield f'<polygon points="{" ".join([*points(chart.low), *points(chart.high)[::-1]])}"/>'
    yield f'<polyline points="{" ".join(points(chart.middle))}"/>'
    first, last = (
        f"{time:,.12g}" if isinstance(time, float) else f"{time:%Y-%m-%d %H:%M}"
        for time in positions([chart.times[0], chart.times[-1]])
    )
    yield from _axes(first, last, highest)
