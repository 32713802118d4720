"""What people look at: tables, plots, graph files, the report and the dashboard's page."""

from typing import TYPE_CHECKING

from ...operators._base import lazy_exports

if TYPE_CHECKING:
    from .charts import Chart, charts_of_advice, charts_of_outbreak, plot_charts
    from .exports import GRAPH_FORMATS, as_snapshots, save_graph, save_matrix
    from .figures import check_plot
    from .page import write_page
    from .plots import plot_distances, plot_distributions, plot_reach
    from .report import STATIC, write_report
    from .spread import Outline, describe
    from .tables import json_lines, save_parts, save_table, table_format, write_table
    from .tree import plot_spread
else:
    __getattr__ = lazy_exports(__name__)
