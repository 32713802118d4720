"""Logs as people have them give the events of the clean file, or a message that names the cause."""

import asyncio
import bz2
import gzip
import io
import json
import lzma
import os
import random
import re
import sys
import tarfile
import warnings
import zipfile
from datetime import UTC, datetime, timedelta, timezone
from decimal import Decimal

import openpyxl
import pyarrow as pa
import pyarrow.parquet
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from kit import command
from timereach.operators import InputError, TimereachError, TimereachWarning
from timereach.stream import FileSource, read_events
from timereach.stream._base import in_flags

zstd = __import__("compression.zstd" if sys.version_info >= (3, 14) else "backports.zstd", fromlist=["compress"])
_draw = random.Random(1)
ROWS = [(str(_draw.randrange(100, 130)), str(_draw.randrange(100, 130)), 1_600_000_000 + 40_000 * k) for k in range(60)]
EXPECTED = [(u, v, t, t) for u, v, t in ROWS]
TABLE = pa.table(list(zip(*ROWS, strict=True)), ["src", "dst", "ts"])
OBJECTS = TABLE.to_pylist()


def lines(form, header="", rows=ROWS):
    return (
        header + "".join(form.format(u=u, v=v, t=t, k=k, e=t + k) + "\n" for k, (u, v, t) in enumerate(rows))
    ).encode()


CLEAN = lines("{u},{v},{t}", "source,target,time\n")
HALVES = {"logs/1.txt": lines("{t} {u} {v}", rows=ROWS[:59]), "logs/2.txt": lines("{t} {u} {v}", rows=ROWS[59:])}
CLUTTER = {"README": b"1 2 3\n", "__MACOSX/._1.txt": b"\0\5\26", "logs/notes.txt": b"About this data set.\n"}


def written(write):
    file = io.BytesIO()
    write(file)
    return file.getvalue()


def zipped(members):
    def write(file):
        with zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED) as archive:
            for name, data in members.items():
                archive.writestr(name, data)

    return written(write)


def tarred(members):
    def write(file):
        with tarfile.open(fileobj=file, mode="w") as archive:
            for name, data in members.items():
                entry = tarfile.TarInfo(name)
                entry.size = len(data)
                archive.addfile(entry, io.BytesIO(data))

    return written(write)


def arrow(new):
    def write(file):
        with new(file, TABLE.schema) as writer:
            writer.write_table(TABLE, 10)

    return written(write)


def workbook():
    book = openpyxl.Workbook()
    for row in (["Contacts, 2020"], [], ["From", "To", "When"], *((int(u), v, float(t)) for u, v, t in ROWS)):
        book.active.append(row)
    book.create_sheet("empty")
    return written(book.save)


PACKED = {
    "gzip": gzip.compress(CLEAN),
    "gzip twice": gzip.compress(gzip.compress(CLEAN)),
    "bzip2": bz2.compress(CLEAN),
    "xz": lzma.compress(CLEAN),
    "zstd": zstd.compress(CLEAN),
    "zip": zipped(HALVES | CLUTTER),
    "zip of gzip": zipped({"a.gz": gzip.compress(CLEAN)}),
    "tar.gz": gzip.compress(tarred(CLUTTER | HALVES)),
    "parquet": written(lambda file: pa.parquet.write_table(TABLE, file)),
    "arrow file": arrow(pa.ipc.new_file),
    "arrow stream": arrow(pa.ipc.new_stream),
    "xlsx": workbook(),
    "json array": json.dumps(OBJECTS, indent=1).encode(),
    "json of arrays": json.dumps(ROWS).encode(),
    "json wrapped": json.dumps({"nodes": [{"id": 1}], "links": OBJECTS}).encode(),
}
FORMS = PACKED | {
    "tar": tarred(HALVES),
    "two frames": zstd.compress(CLEAN[:99]) + zstd.compress(CLEAN[99:]),
    "utf-16": CLEAN.decode().encode("utf-16"),
    "utf-16 without a mark": CLEAN.decode().encode("utf-16-be"),
    "mixed line ends": CLEAN.replace(b"0\n", b"0\r", 9).replace(b"0\n", b"0\r\n", 9),
    "sep line": lines("{u};{v};{t}", "sep=;\nsource;target;time\n"),
    "title": lines("{u}\t\t{v}\t{t}", "Export of 2020-09-13\n\nSender\tnote\tRecipient\tSent At\n"),
    "index": lines("{k},{t},{u},{v}", ",contact_time,id1,id2\n"),
    "row names": b"u,v,t\n" + b"".join(b"%d,%s\n" % (k, line) for k, line in enumerate(CLEAN.split()[1:], 1)),
    "header in a comment": lines("{v},{u},{t}", "# exported\n# dst, src, timestamp\n"),
    "u i ts": lines("{k},{u},{v},{t},0", ",u,i,ts,label\n"),
    "pairs": lines("x,{v},{u},80,443,{t}", "proto,DstIP,SrcIP,src_port,dst_port,seen\n"),
    "unknown names": lines("{t}|{u}|{v}", "wann|wer|wem\n"),
    "zeek": lines(
        "{t}\tC{k}\t{u}\t80\t{v}\t443", "#fields\tts\tuid\tid.orig_h\tid.orig_p\tid.resp_h\tid.resp_p\n#types\tx\n"
    ),
    "short header": lines("{u},{v},{t},0,0.5,0.25", "who,whom,timestamp,label,features\n"),
    "snap": lines("{u} \t {v}  {t}", "# a comment\n"),
    "konect": lines("{u} {v} 1 {t}", "% sym positive\n"),
    "weight": lines("{u},{v},-1,{t}"),
    "time first": lines("{t}\t{u}\t{v}\tNUR\tPAT"),
    "numbered rows": lines("{k} {u} {v} {t}"),
    "decimal comma": lines("{u};{v};{t},0"),
    "grouped digits": lines('{u},{v},"{t:,}"'),
    "spaced digits": lines("{u};{v};{t:_},0").replace(b"_", "\xa0".encode()),
    "exponent": lines("{u},{v},{t:.9e}"),
}


@pytest.fixture
def log(tmp_path):
    def write(content):
        (tmp_path / "log").write_bytes(content.encode() if isinstance(content, str) else content)
        return tmp_path / "log"

    return write


def streamed(path, **options):
    async def read():
        batches = [batch async for batch in FileSource(path, **options).read(None)]
        assert not any(batch.rejects for batch in batches)
        return [event for batch in batches for event in batch.events]

    return asyncio.run(read())


@pytest.mark.parametrize("form", FORMS)
def test_forms(log, form):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        assert list(read_events(log(FORMS[form]))) == streamed(log(FORMS[form])) == EXPECTED
    assert all("notes.txt" in str(warning.message) for warning in caught if warning.category is TimereachWarning)


@pytest.mark.parametrize("form", [*PACKED, "tar"])
def test_a_cut_off_container_is_never_a_shorter_log(log, form):
    data = FORMS[form]
    for size in {len(data) // 2, len(data) - 4} if form != "tar" else {1000, 2048, 2100}:
        with pytest.raises(InputError, match="cut off|not whole JSON"):
            read_events(log(data[:size]))


def test_a_folder_and_standard_input(tmp_path):
    for name, data in (HALVES | {"README.md": b"1 2 3"}).items():
        (tmp_path / name).parent.mkdir(exist_ok=True)
        (tmp_path / name).write_bytes(data)
    assert list(read_events(tmp_path)) == streamed(tmp_path) == EXPECTED
    for verb in ("replay", "run"):
        assert "60 events" in command(verb, "-", stdin=FORMS["json array"].decode()).stdout


def test_small_times_are_found_by_their_values(log):
    small = [(u, v, 20 * k) for k, (u, v, _) in enumerate(ROWS)]
    for form in ("{t} {u} {v}", "{u} {v} {t}", "{u} {v} 1 {t}", "{u} {v} {t} 1"):
        assert list(read_events(log(lines(form, rows=small)))) == [(u, v, t, t) for u, v, t in small]
    for rows in (small, ROWS):
        assert [end - start for _, _, start, end in read_events(log(lines("{u} {v} {t} {e}", rows=rows)))] == list(
            range(60)
        )


@pytest.mark.parametrize(
    ("content", "says"),
    [
        (
            "".join(f"{k // 3} {k * 7 % 30} {k * 11 % 30}\n" for k in range(90)),
            "It begins:\n  0 . 0 . 0.*--source 2 --target 3 --time 1",
        ),
        ("% asym posweighted\n1 2 5\n", "no times"),
        ("a,b,time\nx,y,01/02/2024\nx,y,03/02/2024\n", "--time-format dmy"),
        ("a,b,time\nx,y,13/02/2024\nx,y,02/13/2024\n", "some dates have the day first"),
        ('a,b,time\nx,y,"1,250"\n', "decimals or thousands"),
        ("from_city,to_city,from_bank,to_bank,time\na,b,c,d,1\n", "--source 'from_bank' --target 'to_bank'"),
        ("a b 1\n" * 9 + "x" * 2000 + " b 2\n", "line 10: node id is too long"),
        (zipped({"a.csv": CLEAN, "b.csv": b"id,name,age\n1,x,30\n"}), "not those of"),
        ("from\tto\tts\tduration\n" + "\tAnn Lee\t5\t6\n" * 3, "missing field"),
        ("case,contact,date_of_birth,date_met\n" + "a,b,1980-01-01,2020-01-01\n" * 2, "--time 3.*--time 4"),
        ("FL_DATE,ORIGIN,DEST,DEP_TIME,ARR_TIME\n2020-01-01,a,b,970,1100\n", "looks like a time of day"),
        (bytes(range(256)) * 4, "not text"),
    ],
    ids=range(12),
)
def test_refusals(log, content, says):
    with pytest.raises(InputError) as caught:
        read_events(log(content))
    assert re.search(says, in_flags(caught.value), re.DOTALL)


def test_a_bomb_is_refused(log):
    with pytest.raises(InputError, match="unpacks to more than"):
        read_events(log(zstd.compress(b"a b 1\n" * 99) + zstd.compress((b"#" * 999 + b"\n") * 20_000) * 20))


def dated(format_time, between=","):
    return "".join(between.join([u, v, format_time(datetime.fromtimestamp(t, UTC))]) + "\n" for u, v, t in ROWS)


@pytest.mark.parametrize(
    ("text", "options"),
    [
        *(
            (dated(lambda t, p=pattern: t.strftime(p), ";"), {})
            for pattern in ("%d/%m/%Y %H:%M:%S", "%m/%d/%y %I:%M:%S %p")
        ),
        *(
            (dated(lambda t, p=pattern: t.strftime(p), "\t"), {})
            for pattern in ("%b %d, %Y %H:%M:%S", "%d.%m.%Y\t%H:%M:%S")
        ),
        (dated(lambda t: t.strftime("%m/%d/%Y %I:%M:%S %p"), " "), {}),
        ("from,to,Date,Time\n" + dated(lambda t: t.strftime("%Y-%m-%d,%H:%M:%S")), {}),
        (dated(lambda t: t.astimezone(timezone(timedelta(hours=t.day % 5 - 2))).isoformat()), {}),
        (dated(lambda t: (t + timedelta(hours=2)).strftime("%Y-%m-%d %H:%M:%S")), {"timezone": "Europe/Berlin"}),
        (dated(lambda t: t.strftime("%Y%m%d%H%M%S")), {"time_format": "%Y%m%d%H%M%S"}),
    ],
    ids=range(9),
)
def test_dates(log, text, options):
    events = read_events(log(text), **options)
    assert events.clock.dates and events.start.tolist() == [t for _, _, t in ROWS]
    assert streamed(log(text), **options) == list(events)


def test_day_and_month_come_from_the_whole_column(log):
    path = log("a,b,01/02/2024\n" * 200_000 + "a,b,01/13/2024\n")
    assert next(iter(read_events(path)))[2] == streamed(path)[0][2] == "2024-01-02T00:00:00"


def test_durations_and_units(log):
    text = "caller,callee,time,duration\na,b,1000,0:01:02.5\na,b,1000,1 days 25:00:00\na,b,1000,7\n"
    assert [event[3] for event in read_events(log(text))] == [Decimal("1062.5"), 177_400, 1007]
    assert [event[3] for event in read_events(log(text), time_unit="ms")] == [63_500, 176_401_000, 1007]


def test_remarks(log):
    with pytest.warns(TimereachWarning, match="only in letter case, such as 'Ann' and 'ann'.*trailing .0, such as '7'"):
        read_events(log("Ann,ann,1\n7,7.0,2\n"))
    with pytest.warns(TimereachWarning, match="Windows-1252"):
        assert list(read_events(log("Zoë,€,1\n".encode("cp1252")))) == [("Zoë", "€", 1, 1)]
    assert list(read_events(log("Яна,b,1\n".encode("cp1251")), encoding="cp1251"))[0][0] == "Яна"
    for verb in ("replay", "run"):
        assert "Add --directed" in command(verb, log(lines("{u} {v} 1 {t}", "% asym positive\n"))).stderr


@settings(max_examples=150)
@given(st.randoms(use_true_random=False))
def test_random_logs_in_random_dialects(tmp_path_factory, draw):
    names = draw.choice([[str(k) for k in range(30)], ["Ann Lee", "O'Neil", "é,x", 'a"b', "007", "NA", "x;y", "p|q"]])
    scale, count = draw.choice([1, 1000, 10**9]), draw.randint(3, 50)
    events = [(draw.choice(names), draw.choice(names), (1_500_000_000 + 999 * k) * scale) for k in range(count)]
    header = draw.choice([None, ("source", "target", "time"), ("From", "To", "Timestamp"), ("i", "j", "t")])
    order = draw.sample(range(3), 3) if header else draw.choice([(0, 1, 2), (2, 0, 1)])
    delimiter, ending, extra = draw.choice(",;\t| "), draw.choice(["\n", "\r\n", "\r"]), draw.choice([[], ["note"]])

    def line(row):
        cells = [str(row[k]) for k in order] + extra
        return delimiter.join(
            '"' + c.replace('"', '""') + '"' if not c.isalnum() or draw.random() < 0.1 else c for c in cells
        )

    rows = [*draw.choice([[], ["# made by a test"]]), *map(line, [header] if header else []), *map(line, events)]
    rows.insert(draw.randrange(len(rows)), "")
    data = (ending.join(rows) + draw.choice(["", ending])).encode(draw.choice(["utf-8", "utf-8-sig", "utf-16"]))
    path = tmp_path_factory.mktemp("dialect") / "log"
    path.write_bytes(draw.choice([bytes, gzip.compress, lzma.compress])(data))
    assert [event[:3] for event in read_events(path, strict=True)] == events


@pytest.mark.filterwarnings("ignore")
@settings(max_examples=int(os.environ.get("FUZZ_EXAMPLES", 400)))
@given(st.sampled_from(sorted(FORMS)), st.randoms(use_true_random=False), st.booleans())
def test_fuzzed_files_are_read_or_refused(tmp_path_factory, form, draw, live):
    data = bytearray(FORMS[form])
    for _ in range(draw.randint(1, 6)):
        at = draw.randrange(min(len(data), draw.choice([30, 300, 10**6])) or 1)
        data[at : at + draw.choice([0, 1, 1, 40, 10**6])] = draw.choice(
            [draw.randbytes(2), b"", b'"', b"\n", b",", b"1e9", b":"]
        )
    path = tmp_path_factory.getbasetemp() / "fuzzed"
    path.write_bytes(data)

    async def drain():
        return [batch.events async for batch in FileSource(path).read(None)]

    try:
        found = asyncio.run(drain()) if live else [read_events(path)]
    except TimereachError as error:
        assert "fuzzed" in str(error) or "Two times" in str(error)
    else:
        assert all(source and target for events in found for source, target, _, _ in events)


@pytest.mark.parametrize(
    ("row", "says"),
    [
        (lambda k: f"{k},{'NA' if k % 2 else k + 1},{k}", "100 events have the id 'NA'"),
        (lambda k: f"a@x,b@x;c@x,{k}", "lists several"),
        (lambda k: f"a,b,{20190301 + k // 10}", "--time-format %Y%m%d\\."),
        (lambda k: f"a,b,{k * 5 % 8}", "not weights"),
    ],
)
def test_doubtful_values_are_pointed_out(log, row, says):
    with pytest.warns(TimereachWarning) as caught:
        read_events(log("u,v,t\n" + "\n".join(map(row, range(200)))))
    assert re.search(says, in_flags(caught.pop(TimereachWarning).message))


def test_one_duration_for_all_and_a_frame_without_names(log):
    import pandas as pd

    path = log("u,v,t,duration\na,b,1,-1\n")
    assert list(read_events(path, duration="20s")) == streamed(path, duration="20s") == [("a", "b", 1, 21)]
    assert list(read_events(pd.DataFrame([(t, u, v) for u, v, t in ROWS]))) == EXPECTED


def test_bounds_are_in_the_log_s_zone():
    text = "a,b,2021-02-09 23:00\nb,c,2021-02-10 23:00\n"
    done = command("query", "-", "--timezone", "America/Chicago", "--from", "2021-02-10", "--format", "csv", stdin=text)
    assert done.stdout.split()[1:] == ["b,c,2021-02-11T05:00:00Z,2021-02-11T05:00:00Z"] and "first" not in done.stderr
