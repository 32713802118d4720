"""This folder turns results into files and pages for people and for other tools.

Tables, events, traces, snapshots and figures come in. Files go out, each replaced atomically, and so does the JSON of a
trace. Start with `tables.py`.

- `tables.py` writes tables as CSV, TSV, JSON Lines or Parquet.
- `exports.py` writes events as GraphML, GEXF or Matrix Market.
- `figures.py` saves matplotlib figures, and prepares their captions.
- `trace_outline.py` presents a trace as JSON, for the HTTP service and the report.
- `row_order.py` sorts and filters its rows.
- `report.py` writes the dashboard's views of a finished log as one HTML file.
- `chart_page.py` writes a simple HTML page of charts and a table, for simulated outbreaks.
- `svg_charts.py` draws the charts of that page.
- `static/` holds the dashboard's page, scripts and styles. Each script begins by saying what it does; start with
  `live.js` or `report.js`, and then `spread.js`.
"""

from typing import TYPE_CHECKING

from ...operators._base import lazy_exports

if TYPE_CHECKING:
    from .chart_page import write_chart_page
    from .exports import GRAPH_FORMATS, as_snapshots, save_graph, save_matrix
    from .figures import check_plot, save_figure, with_times_in
    from .report import STATIC, coverage, listed_ids, write_report
    from .row_order import RowOrder
    from .tables import json_lines, save_parts, save_table, table_format, write_table
    from .trace_outline import TraceOutline, trace_summary
else:
    __getattr__ = lazy_exports(__name__)
