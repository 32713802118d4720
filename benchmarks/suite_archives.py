"""The six layouts beside gzip, Parquet with zstd and the live store. Prints Markdown tables."""

import gzip
import tempfile
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.csv
import pyarrow.parquet
from harness import best, loaded, report, spell
from store_peers import mean_seconds
from timereach.operators import TemporalStore, generate, reach
from timereach.operators._archive.archive import LAYOUTS
from timereach.stream import open_archive, pack, read_events

LOGS = "sx-mathoverflow.txt.gz", "realitymining.edges", "SFHH_tij.dat.gz"


def questions(events):
    """For each query, its arguments at 20 random events. Intervals are 1% of the log's time."""
    rows = list(events[np.random.default_rng(0).integers(0, len(events), 20)])
    length = int(events.start[-1] - events.start[0]) // 100
    spans = [(t, t + length) for _, _, t, _ in rows]
    return {
        "has_edge": [(u, v, t, t + length) for u, v, t, _ in rows],
        "next_activation": [(u, v, t) for u, v, t, _ in rows],
        "neighbors": [(u, t, t + length) for u, _, t, _ in rows],
        "reverse_neighbors": [(v, t, t + length) for _, v, t, _ in rows],
        **dict.fromkeys(("slice", "aggregate", "activated_edges", "deactivated_edges", "changed_edges"), spans[:8]),
    }


def plain_files(events, folder):
    """Only the columns that an archive holds, in time order, with ids as the integers that they are."""
    table = events.to_arrow().select(range(3 + bool((events.end > events.start).any())))
    table = table.cast(pa.schema([(name, pa.int64()) for name in table.column_names]))
    text = pa.BufferOutputStream()
    pyarrow.csv.write_csv(table, text)
    (folder / "log.gz").write_bytes(gzip.compress(text.getvalue(), 9))
    pyarrow.parquet.write_table(table, folder / "log.parquet", compression="zstd")
    return {"gzip": folder / "log.gz", "Parquet": folder / "log.parquet"}


def replay_seconds(path, store):
    return best(lambda: reach(read_events(path) if path else store, directed=False), 3)[0]


def layouts(logs):
    for name in LOGS:
        events, asked = loaded(logs(name)), questions(loaded(logs(name)))
        print(f"\n{name}\n\n| | bits | build | replay | {' | '.join(asked)} |\n{'|---' * (4 + len(asked))}|")
        with tempfile.TemporaryDirectory() as folder:
            files, builds, indexes = plain_files(events, Path(folder)), {}, {}
            for layout in LAYOUTS:
                files[layout] = path = Path(folder, layout)
                builds[layout] = best(lambda e=events, p=path, k=layout: pack(e, p, layout=k), 1)[0]
                indexes[layout] = open_archive(path, directed=True)
            builds["store"], indexes["store"] = best(lambda e=events: TemporalStore(e, directed=True), 1)
            for kind in (*files, "store"):
                size = files[kind].stat().st_size if kind in files else indexes[kind].nbytes
                replay = replay_seconds(files.get(kind), indexes["store"])
                times = [
                    spell(mean_seconds(getattr(indexes[kind], query), each)) if kind in indexes else ""
                    for query, each in asked.items()
                ]
                cells = [
                    kind,
                    f"{8 * size / len(events):.1f}",
                    spell(builds[kind]) if kind in builds else "",
                    spell(replay),
                    *times,
                ]
                print(f"| {' | '.join(cells)} |", flush=True)


def growth(_):
    """Ten times the nodes and the events, so that a node's own events stay as many."""
    seconds = {}
    for scale in (1, 10):
        events = generate(10_000 * scale, 300_000 * scale)
        edges = questions(events)["has_edge"]
        with tempfile.TemporaryDirectory() as folder:
            for layout in LAYOUTS:
                pack(events, path := Path(folder, layout), layout=layout)
                seconds[layout, scale] = mean_seconds(
                    lambda *edge, p=path: open_archive(p, directed=True).has_edge(*edge), edges
                )
    for layout in LAYOUTS:
        report(
            f"{layout}: open and has_edge at 300,000 events", seconds[layout, 1], **{"3 million": seconds[layout, 10]}
        )


PARTS = (layouts, growth)
