"""What all figures share, and charts of plain numbers. matplotlib is loaded only when one is drawn."""

from .canvas import BLUE, ORANGE, delivered, drawing, label_of, picture_format, positions, show_dates
from .charts import Bars, Chart, Curve, Histogram, Line, draw_charts, spell
