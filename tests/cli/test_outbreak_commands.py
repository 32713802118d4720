import csv
import signal
import time

import pytest
from kit import command, hear, running, write_log
from logs import random_log
from timereach.operators import outbreak

HOSTILE = "<script>$\\x$</script>"
LOG = [("a", HOSTILE, 1, 1), (HOSTILE, "c", 2, 2), (HOSTILE, "d", 3, 3)]


@pytest.mark.parametrize(
    ("words", "header", "said"),
    [
        (["outbreak"], "node,size,error,risk", "outbreaks from each node in turn"),
        (["outbreak", "a"], "node,risk", "90% of the runs have 1 to 4"),
        (["protect", "a", "--budget", 2], "node,size", "With the 2 of highest degree: 1.00"),
    ],
)
def test_a_table_a_plot_and_a_page(tmp_path, words, header, said):
    out, plot, page = (tmp_path / name for name in ("out.csv", "plot.png", "page.html"))
    log = write_log(tmp_path / "log.csv", LOG)
    done = command(words[0], log, *words[1:], "--chance", 0.5, "--out", out, "--plot", plot, "--report", page)
    assert said in done.stdout and out.read_text().replace('"', "").splitlines()[0] == header
    assert plot.read_bytes().startswith(b"\x89PNG")
    assert "&lt;script&gt;" in page.read_text() and "<script" not in page.read_text() and "<svg" in page.read_text()


def test_the_command_and_the_function_agree(tmp_path):
    rows = random_log(1, 30, 300, 100)
    flags = "--chance", 0.3, "--per", 2, "--latent", 1, "--infectious", 20, "--onset", 5, "--runs", 50, "--seed", 7
    done = command("outbreak", write_log(tmp_path / "log.csv", rows), *flags, "--directed", "--out", "-")
    expected = outbreak(rows, chance=0.3, per=2, latent=1, infectious=20, onset=5, runs=50, seed=7, directed=True)
    assert [(node, *map(float, rest)) for node, *rest in list(csv.reader(done.stdout.splitlines()))[1:]] == list(
        expected.table()
    )


@pytest.mark.parametrize(
    ("words", "said"),
    [
        (["outbreak", "--chance", 2], "--chance is '2'"),
        (["outbreak", "--chance", 1, "--latent=-1"], "--latent is '-1'"),
        (["protect", "--budget", 0], "--budget is 0"),
    ],
)
def test_a_wrong_flag_is_refused_before_the_log_is_read(words, said):
    assert said in command(*words, "missing.csv", code=2).stderr


def test_ctrl_c_ends_it_and_leaves_no_table(tmp_path):
    log = write_log(tmp_path / "log.csv", random_log(1, 3000, 60_000, 10**6))
    command("outbreak", log, "--chance", 0.5, "--runs", 2)
    with running("outbreak", log, "--chance", 0.5, "--runs", 10**6, "--out", tmp_path / "out.csv") as process:
        hear(process, "Read ")
        time.sleep(1)
        process.send_signal(signal.SIGINT)
        assert process.wait(60) == 130 and "Traceback" not in process.stderr.read()
    assert [path.name for path in tmp_path.iterdir()] == ["log.csv"]


def test_a_random_seed_that_could_be_a_node_is_explained(tmp_path):
    log = write_log(tmp_path / "log.csv", [(1, 2, 1, 1), (2, 3, 2, 2)])
    assert "--seed 3 is the seed of the random numbers" in command("outbreak", log, "--chance", 1, "--seed", 3).stderr
    assert "random numbers" not in command("outbreak", log, 3, "--chance", 1, "--seed", 3).stderr
