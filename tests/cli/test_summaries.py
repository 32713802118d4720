"""These tests check what a command says about its log, its results and its files."""

import re

import pytest
from kit import command, json_lines, write_log
from logs import random_log
from timereach import open_archive, pack
from timereach.operators._history import index_of

LOG = "a b 1\nb c 7201\n"


@pytest.mark.parametrize(
    ("first", "last", "span"),
    [
        (1, 5, "from 1 to 5, in seconds"),
        (0.5, 7200.5, "from 0.5 to 7200.5, in seconds (2.0 hours)"),
        (
            1700000000000,
            1700259200000,
            "from 1700000000000 to 1700259200000, in milliseconds (3.0 days from 2023-11-14)",
        ),
        ("2020-01-01", "2023-01-01", "from 2020-01-01T00:00:00 to 2023-01-01T00:00:00, as dates (3.0 years)"),
    ],
)
def test_the_span_and_unit_of_a_log(first, last, span):
    assert f"\nLog: {span}\n" in command("replay", "-", stdin=f"u,v,t\nb,c,{last}\na,b,{first}\n").stdout


@pytest.mark.parametrize("words", ["replay -", "run -", "trace - a", "distances -", "outbreak - --chance 1"])
def test_the_whole_span_beside_the_interval(words):
    done = command(*words.split(), "--from", 0, "--to", 9, stdin=LOG)
    assert "Log: from 1 to 7201, in seconds (2.0 hours)\nInterval: from 0, before 9\n" in done.stdout + done.stderr


@pytest.mark.parametrize("seed", range(8))
def test_an_archive_knows_its_span(seed, tmp_path):
    log = [*random_log(seed, 9, 1 + 5 * seed, 50), ("n1", "n2", 3, 3 + 20 * seed)]
    pack(log, tmp_path / "log.tra")
    starts = [start for _, _, start, _ in log]
    assert index_of(open_archive(tmp_path / "log.tra")).extent() == (min(starts), max(starts))


def test_a_resumed_run_claims_no_beginning(tmp_path):
    words = "run", write_log(tmp_path / "log.csv", [("a", "b", 1, 1), ("b", "c", 2, 2)]), "--state", tmp_path / "state"
    assert "Log: from 1 to 2," in command(*words).stdout
    assert "Log: up to 2," in command(*words).stdout


def test_reach_and_in_reach_are_explained():
    summary = command("replay", "-", stdin=LOG).stdout
    assert "\nreach: how many nodes" in summary and "\nin_reach: how many nodes" in summary


def test_a_trace_that_gets_nowhere_says_so():
    assert "Nobody else could have been reached from c." in command("trace", "-", "c", "--directed", stdin=LOG).stderr
    assert "1 other node could have been reached from b." in command("trace", "-", "b", "--directed", stdin=LOG).stderr


@pytest.mark.parametrize(
    "words",
    [
        "replay - --out a.csv --snapshots b.jsonl --event-sizes c.csv --components d.arrow --report e.html",
        "run - --out a.csv --rejects b.jsonl --state c",
        "distances - --out a.csv --pairs b.csv --plot c.svg",
        "query - --out a.graphml",
        "pack - a.tra",
        "generate --events 5 --out a.csv",
    ],
    ids=lambda words: words.split()[0],
)
def test_each_file_written_is_named(words, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    done = command(*words.split(), stdin=LOG)
    named = re.findall(r"^Wrote .* to (.*)\.$", done.stderr, re.MULTILINE)
    assert sorted(named) == sorted(path.name for path in tmp_path.iterdir()) != []


def test_standard_output_stays_clean_and_is_no_file():
    done = command("replay", "-", "--snapshots", "-", stdin=LOG)
    assert len(json_lines(done.stdout)) == 1 and "Log: " in done.stderr and "Wrote" not in done.stderr
