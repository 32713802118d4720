import csv
import signal
import subprocess
import sys

import naive
import pyarrow.parquet
import pytest
from kit import command, json_lines, start, wait_until, write_log
from logs import mixing, random_log

LOG = random_log(5, nodes=20, events=80, span=40)


@pytest.fixture
def log(tmp_path):
    return write_log(tmp_path / "log.csv", LOG)


@pytest.mark.parametrize("verb", ["replay", "run"])
def test_snapshots_and_table(verb, log, tmp_path):
    flags = "--directed", "--intervals", "travel", "--every", 10, "--snapshots", "-", "--out", tmp_path / "out.csv"
    done = command(verb, log, *flags)
    rule = {"directed": True, "intervals": "travel"}
    assert [naive.brief(snapshot) for snapshot in json_lines(done.stdout)] == naive.snapshots(LOG, 10, **rule)
    text = (tmp_path / "out.csv").read_text()
    assert text.startswith("node,reach")
    assert {row["node"]: int(row["reach"]) for row in csv.DictReader(text.splitlines())} == naive.sizes(LOG, **rule)


def test_several_files_in_any_order_and_standard_input(log, tmp_path):
    late, early = write_log(tmp_path / "b.csv", LOG[:39:-1]), write_log(tmp_path / "a.csv", LOG[:40])
    summary = command("replay", log).stdout
    assert "80 events" in summary and "undirected" in summary and "█" in summary
    assert command("replay", late, "-", stdin=early.read_text()).stdout == summary


def test_ids_stay_text_in_every_format(tmp_path):
    ids = ["=1+1", "-5", "@x", "-a", 'q"r,s', "007", "é\\"]
    rows = "".join('"{}",z,1\n'.format(node.replace('"', '""')) for node in ids)
    for name in ("out.csv", "out.jsonl", "out.parquet"):
        command("replay", "-", "--out", tmp_path / name, stdin="source,target,time\n" + rows)
    cells = {row["node"] for row in csv.DictReader((tmp_path / "out.csv").read_text().splitlines())}
    assert cells == {"'=1+1", "-5", "'@x", "'-a", 'q"r,s', "007", "é\\", "z"}
    records = json_lines(tmp_path / "out.jsonl")
    assert {record["node"] for record in records} == {*ids, "z"}
    assert pyarrow.parquet.read_table(tmp_path / "out.parquet").to_pylist() == records


def test_time_is_written_as_the_input_had_it():
    dates = "source,target,time\na,b,2024-03-01T23:30:00+01:00\nb,c,2024-03-02T08:00:00.25Z\n"
    times = [s["time"] for s in json_lines(command("replay", "-", "--every", "1d", stdin=dates).stdout)]
    assert times == ["2024-03-02T00:00:00Z", "2024-03-02T08:00:00.25Z"]
    assert (
        '"time":1700000000.000000001,'
        in command("run", "-", "--snapshots", "-", stdin="a b 1700000000.000000001").stdout
    )


def test_late_and_bad_rows_are_announced_and_kept(tmp_path):
    done = command("run", "-", "--rejects", tmp_path / "r.jsonl", stdin="a b 10\nb c 4\nc d x\nb d 11\n")
    assert "--lateness 6" in done.stderr and "line 3" in done.stderr
    assert sorted(record["origin"][-6:] for record in json_lines(tmp_path / "r.jsonl")) == ["line 2", "line 3"]


@pytest.mark.parametrize(
    ("words", "stdin", "code", "says"),
    [
        (["replay", "missing.csv"], "", 1, "missing.csv"),
        (["replay", "-"], "", 1, "no events"),
        (["run", "-"], "", 1, "empty"),
        (["replay", "-", "--strict"], "a b 1\na b 2\na b x\n", 1, "line 3"),
        (["replay", "-", "--every", "1"], "a b 0\na b 999999\n", 2, "100,000"),
        (["run", "-", "--every", "1"], "a b 0\na b 999999\n", 2, "100,000"),
        (["replay", "-", "--every", "soon"], "a b 1\n", 2, "not a duration"),
        (
            ["run", "-", "--memory", "1MB"],
            "".join(f"n{u} n{v} {t}\n" for u, v, t, _ in mixing(6000, 40_000)),
            1,
            "replay",
        ),
    ],
    ids=range(8),
)
def test_a_failure_is_plain_and_keeps_the_old_table(words, stdin, code, says, tmp_path):
    table = tmp_path / "out.csv"
    table.write_text("good")
    assert says in command(*words, "--out", table, stdin=stdin, code=code).stderr
    assert table.read_text() == "good" and list(tmp_path.iterdir()) == [table]


def test_an_output_may_not_be_an_input(log):
    assert "also an input" in command("replay", log, "--out", log, code=2).stderr


def test_a_closed_pipe_ends_quietly():
    with start("generate", "--events", 500_000) as process:
        assert process.stdout.readline() == "source,target,time\n"
        process.stdout.close()
        assert "rror" not in process.stderr.read()
    assert process.returncode == 141


def test_a_signal_ends_a_followed_file_with_its_final_snapshot(log, tmp_path):
    out = tmp_path / "snapshots.jsonl"
    with start("run", log, "--follow", "--every", 10, "--snapshots", out) as process:
        with log.open("a") as file:
            file.write("n1,n2,100,100\n")
        wait_until(lambda: any(snapshot["time"] == 100 for snapshot in json_lines(out)))
        process.send_signal(signal.SIGINT)
        assert "81 events" in process.stdout.read()
    assert process.returncode == 0 and json_lines(out)[-1]["final"]


def test_ctrl_c_ends_a_waiting_run_quietly():
    with start("run", "-", "--every", 1, stdin=subprocess.PIPE) as process:
        process.stdin.write("a b 1\nb c 2\nc d 3\n")
        process.stdin.flush()
        assert '"time":2' in process.stdout.readline()
        process.send_signal(signal.SIGINT)
        assert process.wait(30) == 130 and "Traceback" not in process.stderr.read()


def test_help_imports_no_kernel():
    parse = "import sys, timereach.stream._cli as c; c.build_parser().parse_args(['run'])"
    code = parse + "; print({'numba', 'numpy'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True) == "set()\n"


@pytest.mark.parametrize(
    ("flags", "code", "said"),
    [
        ("--max-wait soon", 2, "--max-wait is 'soon', which is not a duration"),
        ("--max-wait 1 --intervals contact", 2, "Use --intervals start or travel"),
        ("--max-wait 1 --method hashed", 2, "Use --method exact, hll or sampled with --max-wait."),
        ("--method hll --precision 3", 2, "--precision is 3"),
        ("--window 9 --retain 1", 2, "--retain 1 is shorter than --window 9"),
        ("--checkpoint-every 0", 2, "--checkpoint-every is 0"),
        ("--memory 100", 1, "Raise --memory; or use --method sampled or hll, a --window, or a replay"),
    ],
)
def test_the_command_shows_the_settings_of_an_error_as_flags(flags, code, said):
    assert said in command("run", "-", *flags.split(), stdin="a b 1\nb c 2\n", code=code).stderr
