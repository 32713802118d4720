"""Whole logs from files and from memory, and the live decoder."""

import gzip
import json
import random
from decimal import Decimal

import numpy as np
import pytest
from timereach.operators._base.errors import InputError, TimereachWarning, UsageError
from timereach.stream import read_events
from timereach.stream._reading.decoder import Decoder
from timereach.stream._reading.loading import LoadCallbacks, load
from timereach.stream._reading.options import ReadOptions

EVENTS = [("007", "NA", 1, 1), ("NA", "é", 2, 2)]
CLEAN = "007,NA,1\nNA,é,2\n"


@pytest.fixture
def log(tmp_path):
    def write(content, name="log"):
        (tmp_path / name).write_bytes(content if isinstance(content, bytes) else content.encode())
        return tmp_path / name

    return write


@pytest.mark.parametrize(
    "content",
    [
        *(CLEAN.replace(",", mark) for mark in [",", ";", "|", "\t", "  ", " , ", "\t\t"]),
        CLEAN.replace("\n", "\r"),
        CLEAN.encode("utf-16"),
        gzip.compress(CLEAN[:5].encode(), mtime=0) + gzip.compress(CLEAN[5:].encode(), mtime=0),
        "\ufeffTime,Source,Target\r\n1,007,NA\r\n,,\r\nTime,Source,Target\r\n2,NA,é",
        "a,b,when\n" + CLEAN,
        "% one\n# two\n\n007 NA\t1\nNA\té\t2\n",
        '"007","NA","1","x\ny"\nNA,é,2\n',
        "007\tNA\t1\ta b,c,4\nNA\té\t2\td e,f,5\n",
        "007 NA 1 4,5,6\nNA é 2 7,8,9\n",
        '{"source":"007","target":"NA","time":1}\n{"time":"2","end":null,"source":"NA","target":"\\u00e9"}',
    ],
)
def test_forms_of_one_log(log, content):
    assert list(read_events(log(content))) == EVENTS


def test_columns_by_name_number_and_dotted_key(log):
    assert list(read_events(log("w,x,y,z\n1.5,a,b,2\n"), source="x", target="3", time=1, duration="z")) == [
        ("a", "b", Decimal("1.5"), Decimal("3.5"))
    ]
    nested = log('{"by":{"id":1.0},"to":2,"at":5}')
    assert list(read_events(nested, source="by.id", time="at")) == [("1.0", "2", 5, 5)]


def test_a_date_keeps_its_time_of_day_between_spaces(log):
    assert list(read_events(log("a b 2024-03-01 10:00:00\n")))[0][2] == "2024-03-01T10:00:00"


@pytest.mark.parametrize("header", ["", "source\ttarget\ttime\n"])
def test_spaces_between_tabs_belong_to_their_fields(log, header):
    events = read_events(log(header + "A b\tc\t1 March 2024\n" + "c\td\t2 March 2024\n" * 2))
    assert list(events)[0][:3] == ("A b", "c", "2024-03-01T00:00:00")


def test_bad_rows_are_counted_or_stop_a_strict_read(log):
    path = log("source,target,time,end\n" + "a,b,1,2\n" * 5 + 'a,b\na,b,x,2\na,b,3,2.5\n"a,b,1,2\na,,1,2\n')
    said = []
    assert len(load([path], ReadOptions(), LoadCallbacks(lambda _: None, said.append))) == 5
    causes = [("2 rows: missing field", 7), ("1 row: unreadable time", 8), ("1 row: end before start", 9)]
    causes += [("1 row: broken quotes", 10)]
    assert said == [f"Skipped {cause} (first at {path}, line {line})." for cause, line in causes]
    with pytest.warns(TimereachWarning) as caught:
        read_events(path)
    assert len(caught) == 1
    with pytest.raises(InputError, match="line 7: missing field"):
        read_events(path, strict=True)


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("", "no events"),
        ("source,target,time\n", "no events"),
        ("a,b,1\na,b,x\na,b,y\n", "Most rows"),
        ("1 2\n3 4\n", "no row has"),
        ("source,target,weight\na,b,1\n", "holds times"),
        (gzip.compress(CLEAN.encode(), mtime=0)[:-3], "cut off"),
        (b"PK\x03\x04", "zip"),
        ("a b 0.0000000001\na b 0.0000000002\na b 9000000000\n", "differ only after"),
    ],
)
def test_refusals_name_the_cause(log, content, cause):
    with pytest.raises(InputError, match=cause):
        read_events(log(content))


@pytest.mark.parametrize("columns", [{"end": 4, "duration": 5}, {"source": 1, "time": "1"}, {"time": 0}])
def test_contradictions(columns):
    with pytest.raises(UsageError):
        ReadOptions(**columns)


def test_chunks_and_files_join_up(log):
    rows = "".join(f'{i % 97},"x\n{i % 89}",{i}\n' for i in range(200_000))
    said = []
    events = load(
        [log(rows + "oops\n"), log("a b 0.5", "other")], ReadOptions(), LoadCallbacks(lambda _: None, said.append)
    )
    assert events.start.tolist() == [*range(0, 2_000_000, 10), 5]
    assert "missing field" in said[0] and said[0].endswith("line 400001).")


def test_data_in_memory():
    import pandas as pd
    import polars as pl
    import pyarrow as pa

    columns = {"time": [1, 2], "source": ["007", "NA"], "target": [" NA", "é"]}
    frame = pd.DataFrame(columns)
    forms = [columns, frame, frame.astype("category"), frame.to_dict("records"), frame.to_records(index=False)]
    forms += [pl.DataFrame(columns), pa.table(columns), iter(EVENTS), np.array(EVENTS), read_events(EVENTS)]
    for data in forms:
        assert list(read_events(data)) == EVENTS
    assert list(read_events(np.array([[1, 2, 0.5]]))) == [("1", "2", Decimal("0.5"), Decimal("0.5"))]
    frame["time"] = pd.to_datetime(["2024-03-01T01:00:00.5+01:00", None])
    frame["duration"] = pd.to_timedelta(["1s", "1s"])
    with pytest.warns(TimereachWarning, match="row 2"):
        assert list(read_events(frame)) == [("007", "NA", "2024-03-01T00:00:00.5Z", "2024-03-01T00:00:01.5Z")]


@pytest.mark.parametrize(
    ("lines", "rejects"),
    [
        (["garbage", "007,NA,1", "NA,é,2"], 1),
        (["1 2 oops", "007,NA,1", "NA,é,2"], 1),
        (["a,b,when", "007,NA,1", "NA,é,2"], 0),
        (["time;source;target", "1;007;NA", "x", "2;NA;é"], 1),
        (['{"source": 1, "ti', *(json.dumps({"source": u, "target": v, "time": t}) for u, v, t, _ in EVENTS)], 1),
    ],
)
def test_a_live_stream_line_by_line_and_across_restarts(lines, rejects):
    state, batches = Decoder(ReadOptions(), "live").state(), []
    for line in lines:
        decoder = Decoder(ReadOptions(), "live")
        decoder.restore(json.loads(json.dumps(state)))
        batches.append(decoder.decode(line.encode() + b"\n"))
        state = decoder.state()
    assert [event for batch in batches for event in batch.events] == EVENTS
    assert sum(len(batch.rejects) for batch in batches) == rejects
    assert batches[-1].origin(0) == f"live, line {len(lines)}"


def test_records():
    values = [b"{", None, b'{\n"source":1,\n"target":2,"time":3}\n', b"", b'{"source":2,"target":3,"time":4}']
    batch = Decoder(ReadOptions(), "topic").decode_records(values, str)
    assert list(batch.events) == [("1", "2", 3, 3), ("2", "3", 4, 4)]
    assert [(r.origin, r.reason) for r in batch.rejects] == [
        ("0", "broken JSON"),
        ("1", "tombstone"),
        ("3", "not an event"),
    ]
    assert batch.origin(1) == "4"
    batch = Decoder(ReadOptions(), "topic").decode_records([b"a,b", None, b"b,c"], str, np.array([5, 6, 7]))
    assert (list(batch.events), batch.events.clock.unit) == ([("a", "b", 5, 5), ("b", "c", 7, 7)], "ms")


def test_live_digits_are_cut_with_one_warning():
    decoder = Decoder(ReadOptions(), "live")
    with pytest.warns(TimereachWarning) as caught:
        batches = [decoder.decode(b"a b 0.0000000011\n") for _ in range(2)]
    assert (len(caught), batches[1].events.start.tolist()) == (1, [1])


@pytest.mark.filterwarnings("ignore")
def test_random_bytes_never_crash(log):
    pieces = [*(bytes([byte]) for byte in b'a1 ,;\t"\r{}[:#\\\xff'), b"\n", b"\n", b"1,2,3", b"source,", b"time,"]
    pieces += [b'{"source":1,"target":2,"time":3}', b"2024-03-01", b"9" * 19]
    chance = random.Random(1)
    for _ in range(300):
        chunks = [b"".join(chance.choices(pieces, k=chance.randrange(12))) + b"\n" for _ in range(3)]
        lines, records = Decoder(ReadOptions(), "live"), Decoder(ReadOptions(), "live")
        for chunk in chunks:
            lines.decode(chunk)
            records.decode_records([chunk, None, *chunk.split(b"\n")], str)
        try:
            assert len(read_events(log(b"".join(chunks))))
        except InputError as error:
            assert "log" in str(error) or "decimal" in str(error)


def test_an_odd_first_record_does_not_settle_the_layout():
    decoder, good = Decoder(ReadOptions(), "topic"), b'{"source": "a", "target": "b", "time": 8}'
    assert [len(decoder.decode_records([value], str).events) for value in (b"hello,big,7", good, good)] == [1, 1, 1]
