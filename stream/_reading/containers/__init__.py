"""This folder opens whatever holds logs, and tells each kind by its content rather than by its name.

A path or an open stream comes in. For each log in it, an `OpenedLog` goes out, which holds UTF-8 text or an Arrow
table. Start with `opener.py`.

- `opener.py` walks folders, zip and tar archives, and picks the reader for each file.
- `streams.py` reads bytes from files and pipes, and decompresses them.
- `text.py` converts any encoding and any line ends to UTF-8 with line feeds.
- `documents.py` rewrites spreadsheets, JSON documents and graphs as lines.
- `graph_files.py` turns the edges of GEXF, GraphML and Gephi tables into rows.
- `table_files.py` reads Parquet and Arrow files.

A *document* is text that must be parsed whole, such as a JSON array. A *layer* is one wrapping of a stream, such as
gzip or tar. The *head* of a stream is its first bytes. A *folder column* is a column whose value is in the name of a
folder, such as `date=2024-01-01`.
"""

from typing import TYPE_CHECKING

from ....operators._base import lazy_exports

if TYPE_CHECKING:
    from .documents import is_document
    from .opener import LogOpener, OpenedLog, container_of
    from .streams import DecompressedStream, RawInput, input_name
    from .text import TextInput, is_binary
else:
    __getattr__ = lazy_exports(__name__)
