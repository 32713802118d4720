"""Messages about stored files and Kafka name settings as keywords for Python, and as flags on the command line."""

import ast
import asyncio
import re
from contextlib import closing
from types import SimpleNamespace

import pytest
from aiokafka import TopicPartition
from places import ROOT, SAMPLES
from timereach.operators import InputError
from timereach.stream import open_archive, read_events
from timereach.stream._base import in_flags
from timereach.stream._kafka import Address, Fetcher, GroupCommitter, MetadataClient
from timereach.stream._storage import Journal, StateFolder, fuse_files, read_key


def assert_worded(message, for_python, for_the_command_line):
    assert for_python in str(message) and " --" not in str(message)
    assert for_the_command_line in in_flags(message)


def error_of(function, *arguments):
    with pytest.raises(InputError) as caught:
        function(*arguments)
    return caught.value


@pytest.mark.parametrize("folder", ["_base", "_kafka", "_output", "_sinks", "_storage"])
def test_no_string_in_the_source_holds_a_flag(folder):
    modules = [path for path in (ROOT / "stream" / folder).glob("*.py") if path.name != "flags.py"]
    nodes = [node for path in modules for node in ast.walk(ast.parse(path.read_text()))]
    strings = [node.value for node in nodes if isinstance(node, ast.Constant) and isinstance(node.value, str)]
    assert strings and not [text for text in strings if re.search(r"(^|[ `])--(?!accent:)[a-z]", text)]


def test_a_locked_state_folder(tmp_path):
    with StateFolder(tmp_path).locked():
        error = error_of(StateFolder(tmp_path).locked().__enter__)
    assert_worded(error, "Stop it, or give another state.", "Stop it, or give another --state.")


def test_a_state_folder_without_an_intact_checkpoint(tmp_path):
    (tmp_path / "checkpoint-0000000001.zip").write_bytes(b"")
    assert_worded(error_of(read_events, tmp_path), "or use a new state folder.", "or use a new --state folder.")


@pytest.mark.parametrize(("old", "new"), [(b"timereach", b"tamereach"), (b"first", b"worst")])
def test_a_damaged_journal(tmp_path, old, new):
    (sample,) = (SAMPLES / "posts-1").iterdir()
    (tmp_path / sample.name).write_bytes(sample.read_bytes().replace(old, new))
    error = error_of(list, Journal(tmp_path).after(0))
    assert_worded(error, "; or give rebuild=True, which goes on", "; or give --rebuild, which goes on")


def test_a_folder_without_archives(tmp_path):
    assert_worded(error_of(open_archive, tmp_path), "a live run with archive.", "a live run with --archive.")


def test_fusing_with_a_wrong_key_or_a_wrong_file(tmp_path):
    manifest = str(SAMPLES / "hashed-1" / "manifest.json")
    nodes = read_events([("a", "b", 1)]).nodes
    error = error_of(fuse_files, manifest, [], b"another key", nodes)
    assert_worded(error, "Give that one to key_file.", "Give that one to --key-file.")
    (tmp_path / "key").write_text("a public key for this test only")
    error = error_of(fuse_files, manifest, [manifest], read_key(str(tmp_path / "key")), nodes)
    assert_worded(error, "Write it with `replay components`.", "Write it with `replay --components`.")


def test_an_offset_beyond_the_end_of_a_partition(broker):
    (topic,), _ = broker.topics(1)
    broker.send(topic, [("a", "b", 1)])

    async def fetch():
        with closing(MetadataClient(Address.parse(broker.url(topic)))) as client:
            await client.refresh()
            with closing(Fetcher(client, TopicPartition(topic, 0), 1000, None, may_skip=False)) as fetcher:
                await fetcher.fetch()

    remedy = (
        "Start again with {0}, which keeps the history in {1} and reads all that the partition holds now; "
        "or with a new {1} folder."
    )
    error = error_of(asyncio.run, fetch())
    assert_worded(error, remedy.format("rebuild=True", "state"), remedy.format("--rebuild", "--state"))


def test_a_consumer_group_that_has_members(caplog):
    async def ask(*_):
        groups = [(0, "busy", "Stable", "consumer", "range", ["a member"])]
        return SimpleNamespace(error_code=0, host="127.0.0.1", port=9092, groups=groups)

    async def commit():
        group = GroupCommitter("busy", SimpleNamespace(ask=ask, ask_any=ask))
        group.commit({TopicPartition("calls", 0): 5})
        await group.close()

    asyncio.run(commit())
    (record,) = caplog.records
    assert_worded(record.msg, "give another group.", "give another --group.")
