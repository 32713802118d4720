"""Numbers as people write them, alone and under `where`."""

import csv
import json
import re
import warnings
from decimal import Decimal

import pandas as pd
import polars as pl
import pytest
from hypothesis import given
from hypothesis import strategies as st
from kit import command, json_lines, service, stop, wait_until
from timereach import InputError, read_events
from timereach.operators._runtime import Texts
from timereach.stream._reading import Decoder, ReadOptions
from timereach.stream._reading.written_numbers import number_of, parser, read_numbers

WRITTEN = {
    "12,500.00": "12500",
    "$9500": "9500",
    "US$ 1,234,567": "1234567",
    "1.234,5 €": "1234.5",
    "EUR 12,5": "12.5",
    "12.5USD": "12.5",
    "CHF 1'234.50": "1234.5",
    "1\u2019234\u2019567": "1234567",
    "1 234,56 zł": "1234.56",
    "1\u202f234\u00a0kr.": "1234",
    "Rs. 12,34,567.5": "1234567.5",
    "Rs.50": "50",
    "1.234.567": "1234567",
    "(1,234.50)": "-1234.5",
    "($95)": "-95",
    "$(95)": "-95",
    "-$95": "-95",
    "$-.5": "-0.5",
    "\u221295": "-95",
    "95-": "-95",
    "'-95": "-95",
    "50,-": "50",
    "￥１２，５００．５０": "12500.5",
    "－１２円": "-12",
    "+7": "7",
    "7.": "7",
    "007": "7",
    "0,125": "0.125",
    "1234,567": "1234.567",
    "1.500e3": "1500",
    "1,5E-30": "1.5e-30",
    "1" + "0" * 30 + ".5": "1" + "0" * 30 + ".5",
}
NO_NUMBERS = ["n/a", "-", "$", "WEB100", "1,23,4", "12,34.5", "1.2.3", "10.0.0.1", "1 2", "5%", "5k", "1-2", "--5"]
NO_NUMBERS += ["(5", "-(5)", "$5 €", "0x10", "1e", "2024-03-01", "9:30", "1,234 567", "1,23,456,7", "٣", "9" * 200, ""]


def order_of(texts, limit):
    return read_numbers(Texts.of(texts)).compared_with(Decimal(limit)).tolist()


@pytest.mark.parametrize(("text", "value"), WRITTEN.items())
def test_what_a_number_means(text, value):
    assert number_of(text, ".") == number_of(text, ",") == Decimal(value)
    assert read_numbers(Texts.of([text])).readable[0] and order_of([text], value) == [0]


def test_what_is_no_number():
    assert [text for text in NO_NUMBERS if number_of(text) is not None] == []
    assert read_numbers(Texts.of([*NO_NUMBERS, "$1"])).readable.tolist() == [False] * len(NO_NUMBERS) + [True]


@given(
    st.lists(st.tuples(st.integers(-(10**25), 10**25) | st.integers(-9999, 9999), st.integers(0, 22)), min_size=1),
    st.sampled_from([(".", ""), (".", ","), (".", "'"), (",", "."), (",", " "), (",", "")]),
    st.sampled_from(["{}", "${}", "{} EUR"]),
    st.integers(-1, 1),
)
def test_comparisons_are_exact(parts, marks, form, step):
    values = [Decimal(f"{digits}e-{decimals}") for digits, decimals in parts]
    limit = Decimal(f"{parts[0][0] * 10 + step}e-{parts[0][1] + 1}")
    texts = [form.format(f"{value:,f}".translate({ord("."): marks[0], ord(","): marks[1]})) for value in values]
    numbers = read_numbers(Texts.of(texts)).with_mark(marks[0])
    assert numbers.readable.all()
    assert numbers.compared_with(limit).tolist() == [(value > limit) - (value < limit) for value in values]


@given(st.lists(st.text("0012.-,e", max_size=8) | st.text("019.", max_size=21), min_size=1))
def test_the_kernel_agrees_with_the_grammar(texts):
    quick = read_numbers(Texts.of(texts))
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(parser._read_plain_numbers, "should_fall_back", lambda share: True)
        slow = read_numbers(Texts.of(texts))
    assert quick.readable.tolist() == [number_of(text) is not None for text in texts]
    for name in ("digits", "decimals", "forms"):
        assert getattr(quick, name).tolist() == getattr(slow, name).tolist()


def rows_with(values, **more):
    return [{"source": "a", "target": "b", "time": k, "x": value, **more} for k, value in enumerate(values)]


def saved(rows, form, tmp_path):
    """The rows as a table of the type `form`, or as a file with that suffix or delimiter."""
    if not isinstance(form, str):
        return form(rows)
    path = tmp_path / ("log.xlsx" if form == "xlsx" else "log")
    if form == "jsonl":
        path.write_text("".join(json.dumps(row) + "\n" for row in rows))
    elif form in ("xlsx", "parquet"):
        getattr(pd.DataFrame(rows), "to_excel" if form == "xlsx" else "to_parquet")(path, index=False)
    else:
        with open(path, "w", newline="") as file:
            csv.writer(file, delimiter=form).writerows([rows[0], *(row.values() for row in rows)])
    return path


def kept_and_said(data, where, **options):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        kept = [event[2] for event in read_events(data, where=where, **options)]
    return kept, " ".join(str(warning.message) for warning in caught)


AMOUNTS = ["12,500.00", "$9500", "n/a", "999.99", "1000", "(2,000.00)", None]


@pytest.mark.parametrize("form", [",", ";", "\t", "jsonl", "xlsx", "parquet", list, pd.DataFrame, pl.DataFrame])
def test_amounts_in_every_format(form, tmp_path):
    data = saved(rows_with(AMOUNTS), form, tmp_path)
    kept, said = kept_and_said(data, "x>=1000")
    assert kept == [0, 1, 4] and said.startswith("Skipped 1 row: unreadable number in a filtered column (first at ")
    assert kept_and_said(data, "x=12500") == ([0], "")
    assert kept_and_said(data, "x!=$9,500") == ([0, 2, 3, 4, 5], "")
    assert kept_and_said(data, ["x>=1,000", "x!=n/a"]) == ([0, 1, 4], "")
    with pytest.raises(InputError, match="unreadable number in a filtered column in .*n/a"):
        read_events(data, where="x>=1000", strict=True)


@pytest.mark.parametrize("source", ["file", "kafka", "posts"])
def test_an_unreadable_amount_is_rejected_in_a_live_run(source, broker, tmp_path):
    rows, flags = rows_with(AMOUNTS), ["--where", "x>=1000", "--rejects", tmp_path / "rejects.jsonl"]
    if source == "file":
        assert "3 events" in command("run", saved(rows, ",", tmp_path), *flags).stdout
    else:
        (topic,), _ = broker.topics(1)
        with service(*[broker.url(topic)] * (source == "kafka"), *flags) as served:
            if source == "kafka":
                broker.send(topic, map(json.dumps, rows))
                wait_until(lambda: "unreadable number" in served.request("/metrics")[2])
            else:
                receipt = served.post(rows)
                assert (receipt["accepted"], receipt["invalid"], receipt["left_out"]) == (3, 1, 3)
            stop(served.process)
    (reject,) = json_lines(tmp_path / "rejects.jsonl")
    assert reject["reason"] == "unreadable number in a filtered column" and "n/a" in reject["record"]


@pytest.mark.parametrize(
    ("test", "values", "kind"),
    [
        ("x>=2024-03-01", ["2024-03-02", "2024-02-01", "soon"], "date"),
        ("x<9:30", ["9:00", "9:45", "am"], "time of day"),
    ],
)
def test_an_unreadable_time_is_a_bad_row(test, values, kind):
    kept, said = kept_and_said(rows_with(values), test)
    assert kept == [0] and f"unreadable {kind} in a filtered column (first at the data, row 3)" in said


def test_a_row_that_is_left_out_anyway_is_no_bad_row():
    rows = [*rows_with([5, 0]), {"source": "a", "target": "scanner", "time": 2, "x": "n/a"}]
    assert kept_and_said(rows, "x>1", without="scanner") == kept_and_said(rows, ["x>1", "time<2"]) == ([0], "")


def test_a_narrow_filter_may_meet_more_bad_rows_than_it_keeps(tmp_path):
    log = saved(rows_with([5, "n/a", "n/a", 0, 0]), ",", tmp_path)
    assert kept_and_said(log, "x>1")[0] == [0]
    for _ in ("first", "resumed"):
        assert "1 event" in command("run", log, "--where", "x>1", "--state", tmp_path / "state").stdout
    with pytest.raises(InputError, match=r"Most rows .* \(4 of 5\). The main cause: unreadable number"):
        read_events(rows_with([5, "a", "b", "c", "d"]), where="x>1")


@pytest.mark.parametrize(
    ("form", "values", "more", "test", "kept", "warning"),
    [
        (";", ["1.234", "999,5", "2000"], {}, "x>=1000", [0, 2], ""),
        (",", ["1.234", "999,5", "2000"], {}, "x>=1000", [0, 2], ""),
        (";", ["1,234", "999,5", "2000"], {}, "x>=1000", [2], ""),
        (";", ["1.234", "999.5", "2000"], {}, "x>=1000", [2], ""),
        (",", ["1,234", "999.5", "2000"], {}, "x>=1000", [0, 2], ""),
        ("\t", ["1.234", "999", "2000"], {"fee": "0,5"}, "x>=1000", [0, 2], ""),
        (";", ["1.234", "999", "2000"], {"fee": "0.5"}, "x>=1000", [2], ""),
        (",", ["1.234", "999", "2000"], {"ip": "192.168.100.101"}, "x>=1000", [2], ""),
        (";", ["1.234", "999", "2000"], {}, "x>=1500", [2], ""),
        (";", ["1.234", "999", "2000"], {}, "x>=1000", [0, 2], "read '1.234' as 1234, though the log shows no"),
        (";", ["1.234", "999", "2000"], {}, "x>=1000,00", [0, 2], ""),
        (";", ["1.234", "999", "2000"], {}, "x>=1000.00", [2], "read '1.234' as 1.234"),
        (",", ["1,234", "999", "2000"], {}, "x>=1000", [0, 2], "write the value with one: where='x>=1000,00'"),
        (",", ["1,234", "999", "2000"], {}, "x>=1000.00", [0, 2], ""),
        (",", ["1.234 €", "999", "2000"], {}, "x>=1000", [2], "read '1.234 €' as 1.234"),
        (",", ["1.234", "9,5", "2000.5"], {}, "x>=1000", [2], "the column has both marks"),
        (";", ["1.234", "0,5", "2000"], {}, "x>=1.000", [0, 2], "1.000 is read as 1, though .* meant 1000,"),
        (";", ["1.234", "0,5", "1234"], {}, "x=1.234", [0], ""),
        ("jsonl", [1.234, "999,5", "1.234"], {}, "x>=1000", [2], ""),
        (list, [1.234, "999,5", "1.234"], {}, "x>=1000", [2], ""),
    ],
)
def test_an_ambiguous_number_follows_the_evidence(form, values, more, test, kept, warning, tmp_path):
    found, said = kept_and_said(saved(rows_with(values, **more), form, tmp_path), test)
    assert found == kept and (re.search(warning, said) if warning else not said)


def test_evidence_holds_for_later_chunks_and_late_evidence_is_told(tmp_path):
    filler = ["7"] * 200_000
    assert kept_and_said(saved(rows_with(["0,5", *filler, "1.234"]), ",", tmp_path), "x>1000") == ([200_001], "")
    kept, said = kept_and_said(saved(rows_with(["1.234", *filler, "2000,5"]), ",", tmp_path), "x>1000")
    assert kept == [200_001] and "read '1.234' as 1.234, but other rows of the column have a decimal comma" in said


@pytest.mark.parametrize("first", [b"a\tb\t1\t0,5\t1\n", b"a\tb\t1\t7\t0,5\n"])
def test_a_checkpoint_remembers_the_decimal_mark(first):
    decoder, resumed = (Decoder(ReadOptions(where="x>1000"), "live") for _ in range(2))
    decoder.decode(b"source\ttarget\ttime\tx\tfee\n" + first)
    resumed.restore(json.loads(json.dumps(decoder.state())))
    assert len(resumed.decode(b"a\tb\t2\t1.234\t1\n").events) == 1


@pytest.mark.parametrize(
    ("test", "values", "kept"),
    [
        ("x=100", ["WEB100", "100 EUR", "0100", "1e2"], [1, 3]),
        ("x=CAD1", ["CAD1", "AUD1", "1"], [0]),
        ("x>=10.100.200.123", ["10.100.200.5", "10.0.0.1"], [0]),
        ("x>1000000000000000000000", ["1000000000000000000000", "1,000,000,000,000,000,000,001"], [1]),
        ("x>0.1", ["0.1", "0.10000000000000000000001"], [1]),
    ],
)
def test_ids_stay_text_and_long_numbers_stay_exact(test, values, kept):
    assert kept_and_said(rows_with(values), test) == (kept, "")
