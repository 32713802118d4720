"""Each guide runs as it is written, prints what it shows, and draws the pictures that it holds.

A `text` block is the standard output of the block before it, with `...` for anything.
"""

import doctest
import os
import re
import shutil
import signal
import subprocess
import sys
from contextlib import suppress
from pathlib import Path

import pytest
from brokers import free_address
from places import ROOT

GUIDES = ROOT / "docs" / "guides"
TOPIC = "kafka://localhost:9092/logons"
BREAK = "-- the next block --"
RUNNERS = {"sh": (["bash", "-ec"], f"echo '{BREAK}'\n"), "python": ([sys.executable, "-c"], f"print('{BREAK}')\n")}

needs_curl = pytest.mark.skipif(
    not shutil.which("curl") and not os.environ.get("TIMEREACH_TEST_ALL"), reason="needs curl"
)


def run(words, folder):
    """The standard output. What a guide leaves running in the background ends with it."""
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    env = {**os.environ, "PATH": path, "no_proxy": "127.0.0.1"}
    pipes = {"stdin": subprocess.DEVNULL, "stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    with subprocess.Popen(words, cwd=folder, env=env, text=True, start_new_session=True, **pipes) as process:
        try:
            printed, said = process.communicate(timeout=600)
        finally:
            with suppress(ProcessLookupError):
                os.killpg(process.pid, signal.SIGKILL)
    assert process.returncode == 0 and "warning" not in said.lower(), said
    return printed


def follow(text, language, folder):
    steps = re.findall(rf"```{language}\n(.*?)```\n(?:\n```text\n(.*?)```)?", text, re.DOTALL)
    assert sum(bool(shown) for _, shown in steps) == text.count("```text") > 0
    program, separator = RUNNERS[language]
    outputs = run([*program, separator.join(code for code, _ in steps)], folder).split(BREAK + "\n")
    for (code, shown), printed in zip(steps, outputs, strict=True):
        if shown:
            matches = doctest.OutputChecker().check_output(shown, printed.rstrip("\n") + "\n", doctest.ELLIPSIS)
            assert matches, f"{code}\nprinted\n{printed}"


def follow_guide(text, language, folder):
    follow(text, language, folder)
    pictures = re.findall(r"!\[.*?\]\((.*?)\)", text)
    assert pictures and all((folder / name).read_bytes().startswith(b"\x89PNG") for name in pictures)


def test_an_outbreak_on_a_ward(tmp_path):
    follow_guide((GUIDES / "ward.md").read_text(), "sh", tmp_path)
    rows = (line.replace('"', "").split(",") for line in (tmp_path / "risk.csv").read_text().splitlines()[1:])
    risk = {node: float(share) for node, share in rows}
    assert len(risk) == 27
    assert max(risk[node] for node in ("physio", "night-nurse-1", "night-nurse-2")) < risk["nurse-A"]


def intrusion():
    return (GUIDES / "intrusion.md").read_text().replace("127.0.0.1:8080", free_address())


@needs_curl
def test_an_intrusion(broker, tmp_path):
    (topic,), _ = broker.topics(1)
    follow_guide(intrusion().replace(TOPIC, broker.url(topic)), "sh", tmp_path)


@needs_curl
def test_an_intrusion_without_a_broker(tmp_path):
    text = re.sub(r"^timereach produce .*\n", "", intrusion(), flags=re.MULTILINE)
    text = text.replace(f"run {TOPIC}", f"run {TOPIC} --follow").replace(TOPIC, "logons.jsonl --where event=4624")
    follow_guide(text, "sh", tmp_path)


def test_a_study_of_a_network(tmp_path):
    follow_guide((GUIDES / "network.md").read_text(), "python", tmp_path)


def test_the_first_commands_of_the_readme(tmp_path):
    follow((ROOT / "README.md").read_text(), "sh", tmp_path)


@pytest.mark.parametrize("page", sorted(GUIDES.glob("*.md")), ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    links = re.findall(r"\]\((?!http)([^)#]+)", page.read_text())
    assert links and all((page.parent / link).exists() for link in links)
