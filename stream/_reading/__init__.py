"""This folder turns bytes and tables into `Events`.

A path, an open stream or data in memory comes in, with the user's `ReadOptions`. Events go out, with a `Reject` for
each bad row and with messages that say how the input was read. Start with `loading.py`, which reads whole logs, or with
`decoder.py`, which reads a live stream.

Both take the same steps, and each step has a folder:

- `containers` opens files, archives and documents, and gives UTF-8 text or an Arrow table.
- `detection` decides the layout from the first rows: the delimiter, the header, and the role of each column.
- `formats` cuts text into fields, and converts the columns of tables.
- `times` guesses how times are written, and parses them.
- `written_numbers` reads numbers as people write them, such as `$12,500.00`.
- `rows` filters and checks the rows, and makes ids and times of their cells.
- `diagnostics` counts bad rows, and words the warnings.

The other modules are `options.py` (what a user may set), `chunks.py` (cuts text between records), `tables.py` (data in
memory), `collector.py` (joins the rows of several logs) and `cases.py` (a list of cases, which is no log).

These words are used throughout:

- A *role* is what a column means: source, target, time, end or duration. Further targets are "target 2" and so on.
- A *record* is the text of one row. It is one line, unless a quoted field holds line ends.
- A *fault* is the code for why a row is bad. A *tally* counts the rows that options left out, or that have no end.
- A *note* says how an input was read. A *doubt* warns of a guess about columns, and a *remark* of odd values.
- A *folder column* is a column whose value is in the name of a folder, such as `date=2024-01-01`.
- `Texts` is a column of strings, as ranges of one buffer. `Stamps` is a column of exact times that share no clock yet.
"""

from typing import TYPE_CHECKING

from ...operators._base import lazy_exports

if TYPE_CHECKING:
    from .cases import read_cases
    from .chunks import CHUNK_BYTES, RecordChunker
    from .containers import DecompressedStream, RawInput, TextInput, container_of, input_name, is_binary, is_document
    from .decoder import DecodedChunk, Decoder
    from .detection import DIRECTED_NOTE, PostedLayout, detect
    from .diagnostics import (
        LONG_ID,
        NO_END,
        NO_EVENT,
        REASONS,
        TOO_DEEP,
        FilterReview,
        Skipped,
        bad_row_error,
        describe_missing_ends,
        explain_no_events,
        left_out,
        remarks_on_log,
        rows_left_out,
    )
    from .loading import LoadCallbacks, load
    from .options import ReadKeywords, ReadOptions, zone_named
    from .times import AmbiguousDates, TimeParser, as_bound, is_dated
else:
    __getattr__ = lazy_exports(__name__)
