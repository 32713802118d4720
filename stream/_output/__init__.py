"""What people look at: tables, picture files, graph files, the report and the dashboard's page."""

from typing import TYPE_CHECKING

from ...operators._base import lazy_exports

if TYPE_CHECKING:
    from .exports import GRAPH_FORMATS, as_snapshots, save_graph, save_matrix
    from .figures import check_plot, save_figure
    from .page import write_page
    from .report import STATIC, write_report
    from .spread import Outline, describe
    from .tables import json_lines, save_parts, save_table, table_format, write_table
else:
    __getattr__ = lazy_exports(__name__)
