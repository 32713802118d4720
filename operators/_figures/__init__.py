"""This folder holds what all figures share, and draws charts of plain numbers.

Titles and numbers come in, and a matplotlib figure goes out. matplotlib is imported only when a figure is drawn.

- `canvas.py` makes a figure in the shared style, and prepares times and ids for its axes. Start here.
- `charts.py` describes charts as plain data, which the HTML report also uses, and draws them.
- `figure.py` has the figure's class.
"""

from .canvas import (
    BLUE,
    ORANGE,
    add_caption,
    label_of,
    new_figure,
    picture_format,
    positions,
    save_if_asked,
    show_dates,
)
from .charts import Bars, Chart, Curve, Histogram, LineChart, draw_charts, format_number
