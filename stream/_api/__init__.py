"""The analyses as `import timereach` offers them: they also read a path or a data frame."""

from .analyses import distances, outbreak, protect, reach, trace
