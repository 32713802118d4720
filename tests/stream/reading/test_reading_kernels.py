"""Each reading kernel against a naive twin from the standard library."""

import csv
import io
import json
from datetime import UTC, datetime, timedelta, timezone
from decimal import Decimal
from fractions import Fraction

from hypothesis import given, settings
from hypothesis import strategies as st
from timereach.operators._runtime.texts import Texts
from timereach.operators._time.stamps import Stamps
from timereach.stream._reading.diagnostics.faults import BAD_JSON, TOO_DEEP
from timereach.stream._reading.formats.delimited import complete_records_length, split_delimited
from timereach.stream._reading.formats.jsonlines import split_json
from timereach.stream._reading.times.arithmetic import add_stamps, is_before

seeded = settings(derandomize=True, deadline=None, database=None, max_examples=200)
SPACE = " \t\r\n\x0b\x0c\xa0"
cells = st.text('ab1 ,;|\t"\n\\é😀\xa0', max_size=5)
numbers = st.builds(lambda n, places: Decimal(n).scaleb(-places), st.integers(-(10**11), 10**11), st.integers(0, 6))


def rows_of(fields):
    return [list(row) for row in zip(*(fields.column(k).tolist() for k in range(fields.begin.shape[1])), strict=True)]


def exact(stamps):
    return [Fraction(int(n), 10 ** int(places)) for n, places in zip(stamps.digits, stamps.decimals, strict=True)]


@seeded
@given(st.lists(st.lists(cells, max_size=4)), st.sampled_from(",;|\t"), st.sampled_from(["\n", "\r\n"]), st.booleans())
def test_delimited_text_reads_as_csv_wrote_it(rows, delimiter, line_end, quote_all):
    rows, out = [["x", *row] for row in rows], io.StringIO()
    csv.writer(out, delimiter=delimiter, lineterminator=line_end, quoting=int(quote_all)).writerows(rows)
    text = out.getvalue().encode()
    fields, _ = split_delimited(text, delimiter, [3, 1])
    assert rows_of(fields) == [[(row + [""] * 3)[k].strip(SPACE) for k in (3, 1)] for row in rows]
    assert fields.places[:, 0].tolist() == [text.count(b"\n", 0, first) for first in fields.places[:, 1]]
    for stop in (at + 1 for at, byte in enumerate(text) if byte == 10):
        assert complete_records_length(text[:stop], delimiter) == max(
            at for at in [0, *fields.places[:, 2]] if at <= stop
        )


@seeded
@given(st.text("ab1 \t\n#%", max_size=60))
def test_white_space_splits_as_str_split_does(text):
    lines = [line.split() for line in text.split("\n") if line.strip()]
    kept = [(words + [""])[:2] for words in lines if words[0][0] not in "#%"]
    fields, comments = split_delimited(text.encode(), " ", [0, 1])
    assert (rows_of(fields), comments) == (kept, len(lines) - len(kept))


keys = st.sampled_from(["a", "b", "ab", "é", ""])
values = st.recursive(
    st.none() | st.booleans() | st.integers() | st.floats(allow_nan=False, allow_infinity=False) | cells,
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(keys, inner, max_size=3),
    max_leaves=8,
)
records = st.dictionaries(keys, values)


@seeded
@given(st.lists(records, max_size=4), st.booleans())
def test_json_reads_as_json_wrote_it(objects, escaped):
    def naive(value, path):
        for key in path.split("."):
            value = value.get(key) if isinstance(value, dict) else None
        return str(value).strip(SPACE) if type(value) in (str, int, float) else ""

    paths = ["a", "é", "b.a", "ab.b.a"]
    fields, _ = split_json("\n".join(json.dumps(o, ensure_ascii=escaped) for o in objects).encode(), paths)
    assert not fields.faults.any()
    assert rows_of(fields) == [[naive(value, path) for path in paths] for value in objects]


@settings(seeded, max_examples=500)
@given(records, st.integers(0, 200), st.integers(0, 2), st.text('{}[]",:\\u0-.eE tn\t', max_size=2))
def test_json_is_refused_where_json_refuses_it(record, at, removed, inserted):
    line = json.dumps(record)
    at = 1 + at % len(line)
    line = line[:at] + inserted + line[at + removed :]
    try:
        fault = 0 * len(json.loads(line))
    except ValueError:
        fault = BAD_JSON
    fields, _ = split_json(line.encode() + b'\n{"a":1}', ["a"])
    assert fields.faults.tolist() == [fault, 0]
    assert fields.places[:, 0].tolist() == [0, 1]


def test_json_nesting_is_limited():
    lines = [b'{"a":' + b"[" * depth + b"]" * depth + b"}" for depth in (59, 60, 100_000)]
    assert split_json(b"\n".join(lines), ["a"])[0].faults.tolist() == [0, TOO_DEEP, TOO_DEEP]


@seeded
@given(numbers, numbers, st.sampled_from("feE"))
def test_numbers_are_exact(a, b, style):
    first, second = (Stamps.from_numbers(Texts.of([format(value, style)])) for value in (a, b))
    assert exact(first) == [a]
    assert exact(add_stamps(first, second)) == [a + b]
    assert is_before(first, second).tolist() == [a < b]


@seeded
@given(st.datetimes(), st.none() | st.integers(-1439, 1439), st.sampled_from("T "))
def test_dates_are_exact(moment, offset, separator):
    zone = None if offset is None else timezone(timedelta(minutes=offset))
    stamps = Stamps.from_dates(Texts.of([moment.replace(tzinfo=zone).isoformat(separator)]))
    since = moment.replace(tzinfo=zone or UTC) - datetime(1970, 1, 1, tzinfo=UTC)
    assert exact(stamps) == [Fraction(since // timedelta(microseconds=1), 10**6)]
    assert stamps.zoned.tolist() == [zone is not None]
