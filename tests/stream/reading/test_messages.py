"""Messages name a setting as a keyword for Python callers, and as a flag for the command line."""

import asyncio
import pickle
import re
import warnings

import pytest
from kit import command
from timereach.operators import TimereachError, TimereachWarning
from timereach.stream import FileSource, KafkaSource, read_events
from timereach.stream._base import in_flags

FLAG = re.compile(r"--[a-z]")
GOOD = "from,to,time\na,b,1\n"


def load(path, **options):
    read_events(path, **options)


def stream(path, **options):
    async def read():
        async for _ in FileSource(path, **options).read(None):
            pass

    asyncio.run(read())


def first_message(read, path, **options):
    """Return the first warning or error of a read."""
    with warnings.catch_warnings(action="error", category=TimereachWarning):
        with pytest.raises((TimereachError, TimereachWarning)) as caught:
            read(path, **options)
        return caught.value


def check(message, keywords, flags):
    for copy in (message, pickle.loads(pickle.dumps(message))):
        assert keywords in str(copy) and not FLAG.search(str(copy))
        assert flags in in_flags(copy)


@pytest.mark.parametrize("read", [load, stream])
@pytest.mark.parametrize(
    ("text", "options", "keywords", "flags"),
    [
        (GOOD, {"linger": 1}, "linger is about stays", "--linger is about stays. Name their column with --place."),
        (GOOD, {"where": "x"}, "where 'x' is no test", "--where 'x' is no test"),
        (GOOD, {"where": "100001=1"}, "100001 for where", "100001 for --where"),
        (GOOD + "a,b,x\n", {"strict": True}, "Without strict=True,", "--time and --time-format. Without --strict,"),
        (GOOD * 3, {"duration": 20}, "duration='20s'", "--duration 20s"),
        ("1 2\n3 4\n", {}, "with source, target and time.", "with --source, --target and --time."),
        ('{"from":"a","time":1}\n', {}, "Name one with target.", "Name one with --target."),
        ("a,b,time\nx,y,01/02/2024\n", {}, "time_format='dmy'", "--time-format dmy"),
        ('a,b,time\nx,y,"1,250"\n', {}, "time_format='decimal-comma'", "--time-format decimal-comma"),
        ("from,to,time\na,B,1\nb,c,2\n", {}, "give fold_case=True.", "give --fold-case."),
        ("from,to,time\n-1,a,1\n", {}, "give without='-1'.", "give --without=-1."),
        ("from,to,time\n?,a,1\n", {}, "give without='?'.", "give --without='?'."),
        ('from,to,time\na@x,"b@x; c@x",1\n', {}, "give split=';'.", "give --split ';'."),
        ("patient,my ward,start,end\na,x,1,2\n", {}, "give place='my ward'.", "give --place 'my ward'."),
        (
            "Tenant,User name,Logged at,Host\nt,u,2024-01-01,h\nt,v,2024-01-02,g\n",
            {},
            "another pair: source='User name', target='Host'",
            "another pair: --source 'User name' --target Host",
        ),
        (
            "from_city,to_city,from_bank,to_bank,time\na,b,c,d,1\n",
            {},
            "\n  source='from_bank', target='to_bank'",
            "\n  --source 'from_bank' --target 'to_bank'",
        ),
        (
            "time,From Bank,Account,To Bank,Account\n1,x,a,y,b\n",
            {},
            "\n  source=3, target=5\n",
            "\n  --source 3 --target 5\n",
        ),
        ("\1\2\3\4\5", {}, "name its encoding.", "name its --encoding."),
    ],
    ids=range(18),
)
def test_a_file_s_message(read, text, options, keywords, flags, tmp_path):
    (tmp_path / "log").write_text(text)
    check(first_message(read, tmp_path / "log", **options), keywords, flags)


@pytest.mark.parametrize(
    ("data", "options", "keywords", "flags"),
    [
        ([{"from": "a", "time": 1}], {}, "Name one with target.", "Name one with --target."),
        ([("a", "b", 1), ("a", "b", "x"), ("a", "b", "y")], {}, "time and time_format.", "--time and --time-format."),
        ([("a", "b", 1)], {"without": "a"}, "1 row left out by without.", "1 row left out by --without."),
        ([("a", "b", 1, None)], {"place": 2}, "add open_ends=True.", "add --open-ends."),
    ],
)
def test_a_table_s_message(data, options, keywords, flags):
    check(first_message(load, data, **options), keywords, flags)


@pytest.mark.parametrize(
    ("options", "keywords", "flags"),
    [
        ({"record_time": True, "time": "t"}, "Both record_time and time", "Both --record-time and --time"),
        ({"start_at": "soon"}, "start_at, if not earliest", "--start-at, if not earliest"),
    ],
)
def test_a_topic_s_message(options, keywords, flags):
    check(first_message(KafkaSource, "kafka://127.0.0.1:1/topic", **options), keywords, flags)


@pytest.mark.parametrize("name", ["replay", "run"])
def test_a_command_names_the_flag_that_left_no_event(name):
    assert "1 row left out by --without. Check" in command(name, "-", "--without", "a", stdin=GOOD, code=1).stderr
