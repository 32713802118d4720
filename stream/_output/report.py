"""This module writes the dashboard's views as one HTML file, which needs no service and no network."""

import base64
import hashlib
import re
from pathlib import Path
from typing import Any

from ...operators._analyses import Answer, Question
from ...operators._model import Events
from ...operators._time import NEVER
from .._base import atomic_write, to_json

STATIC = Path(__file__).with_name("static")
_LIVE_ONLY = re.compile(r"<!-- live -->.*?<!-- /live -->", re.DOTALL)
_STYLE = re.compile(r'<link rel="stylesheet" href="static/([^"]+)">')
_SCRIPT = re.compile(r'<script src="static/([^"]+)"></script>\n')
_CHARSET = '<meta charset="utf-8">'
_MOST_IDS = 50_000  # that a report lists, so that it can tell a mistyped id from one that was not reached


def coverage(covered: Events, question: Question) -> dict[str, Any]:
    """Return the `first` and `last` start of a report's events, and the interval `from` and `to` that was asked for."""
    if not len(covered):
        return {}
    bounds = question.bounds(covered.clock)
    ticks = {"first": covered.start.min(), "last": covered.start.max(), "from": bounds.first, "to": bounds.stop}
    return {name: covered.clock.format_time(int(time)) for name, time in ticks.items() if abs(time) < NEVER}


def listed_ids(final: Answer) -> list[str] | None:
    """Return the ids of all nodes that an answer covers, or None if they are too many for a report."""
    return final.nodes.texts(slice(final.sizes.nodes)).tolist() if final.sizes.nodes <= _MOST_IDS else None


def write_report(
    path: str,
    final: dict[str, Any],
    timeline: list[dict[str, Any]],
    spreads: dict[str, dict[str, Any]],
    about: dict[str, Any],
    nodes: list[str] | None = None,
) -> None:
    """Write the report of a finished log.

    `final` is its final snapshot, and `timeline` holds the points of the chart over time. `spreads` holds the trace of
    each node that can be picked. `about` holds the title, the rule, the window, the time unit and zone, the
    caveats of the log, and the `coverage`. `nodes` are the `listed_ids`.
    """
    if "watch" in final:  # members are not shown, and can outweigh all the rest
        final = {**final, "watch": [{"node": entry["node"], "reach": entry["reach"]} for entry in final["watch"]]}
    data = to_json({"final": final, "timeline": timeline, "spreads": spreads, "about": about, "nodes": nodes})
    before, after = _page().split("<!-- data -->")
    with atomic_write(path) as file:
        file.write(before.encode())
        file.write(data.replace(b"<", rb"\u003c"))  # so that no id can end its script element
        file.write(after.encode())


def _page() -> str:
    """Return the dashboard's page without its live parts, with styles and scripts inlined and a marker for the data."""
    page = _LIVE_ONLY.sub("", _static("index.html"))
    licence = f"/* uPlot\n\n{_static('uplot-LICENSE.txt')}\n*/"
    script = "\n".join(['"use strict";', licence, *map(_static, [*_SCRIPT.findall(page), "report.js"])])
    digest = base64.b64encode(hashlib.sha256(script.encode()).digest()).decode()
    policy = f"default-src 'none'; img-src data:; style-src 'unsafe-inline'; script-src 'sha256-{digest}'"
    page = page.replace(_CHARSET, f'{_CHARSET}\n<meta http-equiv="Content-Security-Policy" content="{policy}">')
    page = _STYLE.sub(lambda found: f"<style>{_static(found[1])}</style>", _SCRIPT.sub("", page))
    data = '<script id="data" type="application/json"><!-- data --></script>'
    return page.replace("</body>", f"{data}\n<script>{script}</script>\n</body>")


def _static(name: str) -> str:
    return (STATIC / name).read_text(encoding="utf-8")
