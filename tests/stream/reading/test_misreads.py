"""Files that could be taken for something else, and ordinary ones in unusual forms."""

import datetime
import json
import re
import warnings
import zipfile

import networkx
import openpyxl
import pandas as pd
import pyarrow as pa
import pytest
from kit import command, write_log
from logs import random_log
from pyarrow import parquet
from timereach.operators import InputError, TimereachWarning, trace
from timereach.stream import read_events
from timereach.stream._base import in_flags
from timereach.stream._reading import Decoder, ReadOptions

INF = float("inf")


@pytest.fixture
def file(tmp_path):
    def write(text, name="log.csv"):
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text)
        return tmp_path / name

    return write


def quietly(data, **options):
    with warnings.catch_warnings(action="error"):
        return list(read_events(data, **options))


def impulse(u, v, time):
    return u, v, time, time


ZEEK = "#separator \\x09\n#fields\tts\tid.orig_h\tid.resp_h\tnote\tduration\n"
GEXF = '<?xml version="1.0"?>\n<gexf xmlns="http://gexf.net/1.3"><graph><edges>{}</edges></graph></gexf>'


@pytest.mark.parametrize(
    ("text", "options", "events"),
    [
        ("v,w,t\nx,y,5\n", {}, [impulse("x", "y", 5)]),
        ("u,i,t\nx,y,5\n", {}, [impulse("x", "y", 5)]),
        (
            ZEEK + '1\ta\tb\t"half\t2\n2\tb\tc\tinch"\t-\n3\tc\td\t-\t1\n',
            {"strict": True, "duration": "duration"},
            [("a", "b", 1, 3), impulse("b", "c", 2), ("c", "d", 3, 4)],
        ),
        ("#fields\tx\na\tb\t1600000000\n", {}, [impulse("a", "b", 1_600_000_000)]),
        ("onset,terminus,from,to\n1,Inf,a,b\n2,3,b,c\n", {}, [("a", "b", 1, INF), ("b", "c", 2, 3)]),
        ("from,to,start,end\na,b,1,NA\nb,c,2,\n", {"open_ends": True}, [("a", "b", 1, INF), ("b", "c", 2, INF)]),
        ("from,to,time\na,b,45000.75\n", {"time_format": "spreadsheet"}, [impulse("a", "b", "2023-03-15T18:00:00")]),
        ("from,to,start,end\na,b,23:50:00,24:05:30\n", {}, [("a", "b", 85_800, 86_730)]),
        ("from,to,time\na,b,12:05 AM\nb,c,1:00 pm\n", {}, [impulse("a", "b", 300), impulse("b", "c", 46_800)]),
        ("1 2 8:00\n2 3 8:01\n", {}, [impulse("1", "2", 28_800), impulse("2", "3", 28_860)]),
        ("from,to,date,time\na,b,2024-05-01 00:00:00,9:30\n", {}, [impulse("a", "b", "2024-05-01T09:30:00")]),
        ("date,from,to,time\n2024-05-01,a,b,9:30\n", {"time": "time"}, [impulse("a", "b", "2024-05-01T09:30:00")]),
        (
            "date,from,to,time\n2024-05-01,a,b,1435\n2024-05-02,b,c,5\n",
            {},
            [impulse("a", "b", "2024-05-01T14:35:00"), impulse("b", "c", "2024-05-02T00:05:00")],
        ),
        (
            "FL_DATE,ORIGIN,DEST,DEP_TIME,ARR_TIME\n2024-05-01,a,b,2310,130\n2024-05-02,b,c,2400,\n",
            {},
            [("a", "b", "2024-05-01T23:10:00", "2024-05-02T01:30:00"), impulse("b", "c", "2024-05-03T00:00:00")],
        ),
        ('{"from":"a","to":"b","date":"2024-05-01","time":"09:30"}', {}, [impulse("a", "b", "2024-05-01T09:30:00")]),
        ('{"from":"a","to":"b","time":"\\/Date(1500+0200)\\/"}', {}, [impulse("a", "b", "1970-01-01T00:00:01.5Z")]),
        (
            'Source;Target;timeset\na;b;"<[1, 2]; [5, Infinity)>"\nb;c;"<[3, 4]>"\n',
            {},
            [("a", "b", 1, 2), ("a", "b", 5, INF), ("b", "c", 3, 4)],
        ),
        (
            'Source,Target,timeset\na,b,"<[1, 2]>"\nb,c,<[3]>\n',
            {},
            [impulse(*e) for e in (("a", "b", 1), ("a", "b", 2), ("b", "c", 3))],
        ),
        (
            GEXF.format(
                '<edge source="a" target="b"><spells><spell start="1" end="2"/><spell start="7"/></spells></edge>'
                '<edge source="b" target="c&amp;d" timestamp="3"/>'
            ),
            {},
            [("a", "b", 1, 2), ("a", "b", 7, INF), impulse("b", "c&d", 3)],
        ),
        (
            "who,room,came,went\nx,y,2024-01-01,2024-01-02\n",
            {"place": "room"},
            [("x", "y", "2024-01-01T00:00:00", "2024-01-02T00:00:00")],
        ),
    ],
)
def test_is_read_rightly(text, options, events, file):
    assert quietly(file(text), **options) == events


LOGONS = "".join(f"{t},u{t % 17},u{t * 3 % 17},c{t * 5 % 23},c{t * 7 % 23},ok\n" for t in range(60))


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (
            "Tenant,User,Logged at,Host\nt,u,2024-01-01,h\nt,v,2024-01-02,g\n",
            "another pair: --source User --target Host",
        ),
        (LOGONS, "--source 2 --target 3. Give that to be sure, or another pair: --source 4 --target 5"),
        ("from,to,onset_diff\na,b,3\nb,c,4\n", "'onset_diff' is a time.*--time onset_diff"),
        ("target,time,result\na,1,ok\nb,2,ok\n", "No column is called the source"),
        ("from,to,x,y\na,b,9,up\nb,c,4,up\n", "'x' is a time"),
        ("from,to,time\nNA,a,1\n" + "a,b,2\n" * 5000, "1 event has the id 'NA'.*--without=NA"),
        ('from,to,time\na@x,"b@x; c@x",1\n', "--split ';'"),
        ("from,to,time\na,b|c,1\nb,c,2\n", r"--split '\|'"),
        ("from,to,time\na,B,1\nb,c,2\n", "--fold-case"),
        ("from,to,time\na,Zo\u00eb,1\nZoe\u0308,c,2\n", "1 id differs from another only in Unicode form"),
        ("from,to,time\na,\uff17,1\n7,c,2\n", "1 id differs from another only in Unicode form"),
        ("user_id,item_id,timestamp\n0,1,5\n", "--bipartite"),
        ("patient,ward,start,end\na,x,1,2\nb,x,4,5\n", "--place ward"),
        ("from,to,time\na,b,45000.75\nb,c,45001\n", "--time-format spreadsheet"),
    ],
    ids=range(14),
)
def test_is_warned_of(text, words, file):
    with pytest.warns(TimereachWarning) as caught:
        read_events(file(text))
    assert re.search(words, in_flags(caught.pop(TimereachWarning).message))


@pytest.mark.parametrize(
    ("text", "options", "words"),
    [
        ("time,From Bank,Account,To Bank,Account\n1,x,a,y,b\n", {}, "--source 3 --target 5\n  --source 2 --target 4"),
        ("node,reach,in_reach\na,2,1\nb,1,2\n", {}, "table of results"),
        ("from,to,time\na,b,1\n", {"duration": 20}, "--duration 20s"),
        ('{"from":"a","to":"b","time":1}', {"duration": 20}, "--duration 20s"),
        ('<?xml version="1.0"?><!DOCTYPE gexf [<!ENTITY a "aaaa">]><gexf>&a;</gexf>', {}, "entities"),
        (GEXF.format('<edge source="a" target="b"/>'), {}, "have no times"),
        (GEXF.format("<edge"), {}, "not whole XML"),
        ("{\n", {}, "not whole JSON"),
        ('Source,Target,Id;Timeset\na,b,"<[1, 2]>"\n', {}, "no column of its own"),
        ("from,to,date,time\na,b,20240501,09:30\n", {}, "its date in 'date'"),
    ],
)
def test_is_refused(text, options, words, file):
    with pytest.raises(InputError) as caught:
        read_events(file(text), **options)
    assert re.search(words, in_flags(caught.value))


@pytest.mark.parametrize("name", ["replay", "run"])
@pytest.mark.parametrize(
    ("flags", "words"),
    [
        ("--from 2024-01-01", "leaves no event: the log runs from 140 to 900"),
        ("--to 2024-01-01", "changes nothing: the log runs from 140 to 900"),
        ("--duration 20s", "Add --intervals contact"),
        ("--intervals travel", "1 row has no end. If that means still going on, add --open-ends"),
        ("--from 100 --to 1000", None),
    ],
)
def test_a_flag_without_effect_is_warned_of(name, flags, words, file):
    said = command(name, file("from,to,start,end\na,b,140,150\nb,c,900,\n"), *flags.split()).stderr
    assert words in said if words else "warning" not in said


def test_a_followed_zeek_log_whose_header_came_first():
    decoder, resumed = (Decoder(ReadOptions(), "conn.log") for _ in range(2))
    decoder.decode(ZEEK.encode())
    assert list(decoder.decode(b'1\ta\tb\t"\t-\n').events) == [impulse("a", "b", 1)]
    resumed.restore(json.loads(json.dumps(decoder.state())))
    assert list(resumed.decode(b'2\tb\tc\t"\t1\n').events) == [("b", "c", 2, 3)]


def test_a_zip_s_member_needs_no_name(tmp_path):
    with zipfile.ZipFile(tmp_path / "log.zip", "w") as archive:
        archive.writestr(zipfile.ZipInfo(""), "from,to,time\na,b,1\n")
    assert quietly(tmp_path / "log.zip") == [impulse("a", "b", 1)]


def test_of_a_network_s_zip_the_edges_are_the_log(tmp_path):
    for name, edges in (("timed", "# source, target, weight, time\n0,1,1,50\n"), ("static", "# source, target\n0,1\n")):
        with zipfile.ZipFile(tmp_path / f"{name}.zip", "w") as archive:
            archive.writestr("edges.csv", edges)
            archive.writestr("nodes.csv", "# index, name, age\n0,a,30\n1,b,40\n")
    assert quietly(tmp_path / "timed.zip") == [impulse("0", "1", 50)]
    with pytest.raises(InputError, match="edges.csv"):
        read_events(tmp_path / "static.zip")


@pytest.mark.parametrize("kind", ["parquet", "csv", "jsonl"])
def test_a_partitioned_folder(kind, file, tmp_path):
    def write(folder, **columns):
        path, frame = (
            file("", f"{folder}/part-0.{kind}"),
            pd.DataFrame({"sender": ["a"], "recipient": ["b"], **columns}),
        )
        {"parquet": frame.to_parquet, "csv": lambda p: frame.to_csv(p, index=False)}.get(
            kind, lambda p: frame.to_json(p, orient="records", lines=True)
        )(path)

    for day, site in (("01", "north%20wing"), ("02", "south")):
        write(f"coarse/date=2024-01-{day}/site={site}", id=[7])
        write(f"fine/date=2024-01-{day}", seen_at=[f"2024-01-{day} 10:00"])
    write("coarse/_temporary/0", id=[8])
    for name in ("_metadata", "_common_metadata", "_committed_17"):
        file("\0\1\2" * 9, f"coarse/{name}")
    assert [event[2] for event in quietly(tmp_path / "coarse")] == ["2024-01-01T00:00:00", "2024-01-02T00:00:00"]
    assert [event[2] for event in quietly(tmp_path / "coarse", where="site=north wing")] == ["2024-01-01T00:00:00"]
    assert [event[2] for event in quietly(tmp_path / "fine")] == ["2024-01-01T10:00:00", "2024-01-02T10:00:00"]


def test_only_the_columns_that_are_used_are_checked(tmp_path):
    broken = pa.array([b"\xff"]).view(pa.string())
    table = pa.table(
        {"a": ["x"], "b": ["y"], "day": ["2024-01-01"], "blob": [b"\xff"], "note": broken, "map": [[{"k": 1}]]}
    )
    parquet.write_table(table, tmp_path / "log.parquet")
    assert len(quietly(tmp_path / "log.parquet", source="a", target="b")) == 1
    with pytest.raises(InputError, match="not UTF-8"):
        read_events(tmp_path / "log.parquet", source="a", target="note")


def test_old_parquet_times_do_not_wrap_around(tmp_path):
    times = pa.array([datetime.datetime(1500, 1, 1), datetime.datetime(2024, 1, 1)])
    table = pa.table({"from": ["a", "b"], "to": ["b", "c"], "time": times})
    parquet.write_table(table, tmp_path / "log.parquet", use_deprecated_int96_timestamps=True)
    assert [event[2] for event in quietly(tmp_path / "log.parquet")] == ["1500-01-01T00:00:00", "2024-01-01T00:00:00"]


def test_nanoseconds_with_nulls_need_no_pandas(tmp_path):
    table = pa.table({"from": ["a", None, "c"], "to": ["b", "c", "d"], "time": pa.array([1, 2, 3], pa.timestamp("ns"))})
    parquet.write_table(table, tmp_path / "log.parquet")
    (tmp_path / "pandas.py").write_text("raise ImportError")
    done = command("replay", tmp_path / "log.parquet", env={"PYTHONPATH": str(tmp_path)})
    assert "2 events" in done.stdout and "missing field" in done.stderr


def test_a_date_and_a_time_in_two_columns_of_a_sheet(tmp_path):
    book = openpyxl.Workbook()
    for row in (["Date", "Time", "From", "To"], [datetime.datetime(2024, 5, 1), datetime.time(9, 30), "a", "b"]):
        book.active.append(row)
    book.save(tmp_path / "log.xlsx")
    for data in (tmp_path / "log.xlsx", pd.read_excel(tmp_path / "log.xlsx")):
        assert quietly(data) == [impulse("a", "b", "2024-05-01T09:30:00")]


def test_a_frame_s_integer_labels_are_not_its_positions():
    with pytest.warns(TimereachWarning, match="labelled 1, give 2"):
        read_events(pd.DataFrame([["a", "b", 3]]), source=1)
    assert quietly(pd.DataFrame([["a", "b", 3]], columns=[1, 2, 3]), source=1, target=2, time=3) == [
        impulse("a", "b", 3)
    ]


def test_a_trace_s_nanoseconds_stay_whole_in_pandas():
    time = 1_700_000_000_000_000_001
    assert trace([("a", "b", time)], "a").to_pandas()["arrival"][1] == time


IDS = ["@ann", "'@ann", "+44 20", "-x", "=1+1", "#1", "o'neil", "'tis", 'a "b", c', "007"]


@pytest.mark.parametrize("kind", ["csv", "tsv", "jsonl", "parquet", "graphml", "gexf"])
@pytest.mark.parametrize("time", ["{}", "{}.25", "2024-01-01T00:00:0{}.5Z"])
def test_written_events_read_back_the_same(kind, time, tmp_path):
    rows = [
        {"source": u, "target": v, "time": time.format(k), "end": "Inf" if k == 3 else time.format(9)}
        for k, (u, v) in enumerate(zip(IDS, IDS[1:], strict=False))
    ]
    (log := tmp_path / "log.jsonl").write_text("\n".join(map(json.dumps, rows)))
    out = tmp_path / f"out.{kind}"
    command("query", log, "--directed", "--time-unit", "ms", "--out", out)
    events = read_events(out)
    assert sorted(events) == sorted(read_events(log))
    assert events.clock.unit == ("s" if kind in ("csv", "tsv", "jsonl") or "T" in time else "ms")
    if kind == "gexf":
        assert networkx.read_gexf(out).number_of_edges() == len(rows)


def test_written_results_are_no_log(tmp_path):
    log = write_log(tmp_path / "log.csv", random_log(1))
    for words in (["replay", log], ["trace", log, "n1"]):
        command(*words, "--out", tmp_path / "out.parquet")
        assert "table of results" in command("replay", tmp_path / "out.parquet", code=1).stderr
