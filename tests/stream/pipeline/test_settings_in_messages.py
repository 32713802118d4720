"""A run's messages name settings as keywords for a Python caller, and as flags on the command line."""

import asyncio
import logging
import shutil

import pytest
from kit import ListSink, ListSource, command
from timereach.operators import ReachTracker, TimereachError, UsageError
from timereach.operators._base import phrase, setting
from timereach.stream import FileSource, Pipeline
from timereach.stream._base import in_flags

LOG = "".join(f"a b {time}\n" for time in range(0, 101, 10))
OF_TRACKER = "directed", "max_wait", "retain"
OF_SOURCE = "place", "linger"

# Each case has a log, the settings of successive runs, what the last run tells Python, and what the command prints.
CASES = {
    "late": (
        "a b 10\nb c 4\n",
        [{}],
        "lateness='6' would have kept it, and so would keep_late=True, which delays no snapshot.",
        "--lateness 6 would have kept it, and so would --keep-late, which delays no snapshot.",
    ),
    "too old": (
        LOG + "b c 4\n",
        [{"keep_late": True, "retain": 20}],
        "only within the retained history: raise retain or memory.",
        "only within the retained history: raise --retain or --memory.",
    ),
    "other settings": (
        LOG,
        [{}, {"max_wait": 5}],
        "max_wait was None and is 5. Use the same ones; or add rebuild=True, which takes the state",
        "--max-wait was None and is 5. Use the same ones; or add --rebuild, which takes the state",
    ),
    "other stays": (
        LOG,
        [{"place": 2}, {"place": 2, "linger": 1}],
        "place, linger or moves differ",
        "--place, --linger or --moves differ",
    ),
    "no rebuild possible": (
        LOG,
        [{}, {"archive": "archive"}],
        "or a new state folder: rebuild cannot read a source anew, nor change archive.",
        "or a new --state folder: --rebuild cannot read a source anew, nor change --archive.",
    ),
    "rebuilding": (
        LOG,
        [{}, {"directed": True, "rebuild": True}],
        "Rebuilding state, where directed was False and is True. Its sources",
        "Rebuilding state, where --directed was False and is True. Its sources",
    ),
    "no checkpoint": (
        LOG,
        [{"rebuild": True}],
        "Check state, or leave out rebuild and forget_after to begin a new run there.",
        "Check --state, or leave out --rebuild and --forget-after to begin a new run there.",
    ),
    "evicted": (
        LOG,
        [{"retain": 20}, {"retain": 20, "directed": True, "rebuild": True}],
        "or give a new state folder; retain or archive keeps the history for another time.",
        "or give a new --state folder; --retain or --archive keeps the history for another time.",
    ),
    "forgotten already": (
        LOG,
        [{}, {"forget_after": 50}, {"forget_after": 50}],
        "so nothing more is. Leave out forget_after now.",
        "so nothing more is. Leave out --forget-after now.",
    ),
    "no time to forget after": (
        LOG,
        [{}, {"forget_after": "soon"}],
        "forget_after is 'soon', which is not a time of this log.",
        "--forget-after is 'soon', which is not a time of this log.",
    ),
}


@pytest.fixture(autouse=True)
def in_an_empty_folder(tmp_path, monkeypatch, caplog):
    monkeypatch.chdir(tmp_path)
    caplog.set_level(logging.INFO, "timereach")


def run_in_python(**settings):
    """Run log.txt through a pipeline with a state folder, and return its error, or None."""
    tracker = ReachTracker(**{name: settings.pop(name) for name in OF_TRACKER if name in settings})
    source = FileSource("log.txt", **{name: settings.pop(name) for name in OF_SOURCE if name in settings})
    try:
        asyncio.run(Pipeline(tracker, [source], state="state", **settings).run())
    except TimereachError as error:
        return error
    return None


def run_as_command(settings, code):
    flags = [word for name, value in settings.items() for word in in_flags(setting(name, value)).split()]
    return command("run", "log.txt", "--state", "state", *flags, code=code)


@pytest.mark.parametrize("case", CASES)
def test_python_reads_keywords_and_the_command_prints_flags(case, tmp_path, caplog):
    log, (*earlier, last), in_python, on_command_line = CASES[case]
    (tmp_path / "log.txt").write_text(log)
    for settings in earlier:
        assert run_in_python(**settings) is None
    (tmp_path / "state").mkdir(exist_ok=True)
    shutil.copytree("state", "state-before")
    error = run_in_python(**last)
    shutil.rmtree("state")
    shutil.move("state-before", "state")
    code = 0 if error is None else 2 if isinstance(error, UsageError) else 1
    assert on_command_line in run_as_command(last, code).stderr
    said = f"{caplog.text} {error}"
    assert in_python in said and "--" not in said


def test_a_state_folder_with_bounds_is_refused_in_keywords(tmp_path):
    (tmp_path / "log.txt").write_text(LOG)
    run_as_command({"start": 20}, code=0)
    assert "--from was 20 and is None" in in_flags(error := run_in_python())
    assert "start was 20 and is None" in str(error)
    error = run_in_python(rebuild=True)
    assert "its --from or --to. Nothing was changed. Keep within those, or give a new --state folder." in in_flags(
        error
    )
    assert "its start or stop. Nothing was changed. Keep within those, or give a new state folder." in str(error)


def test_a_second_unit_names_the_setting_that_settles_it(caplog):
    batches = [[("a", "b", 1_700_000_000 + k) for k in range(3)], [("a", "b", 1_700_000_000_000 + k) for k in range(9)]]
    asyncio.run(Pipeline(ReachTracker(), [ListSource(batches)]).run())
    (record,) = [record for record in caplog.records if "Times began" in record.getMessage()]
    assert record.getMessage().endswith("keep counting in s; time_unit settles it.")
    assert in_flags(record.args[-1]) == "--time-unit"


def test_a_failed_delivery_keeps_the_settings_of_its_error(caplog):
    class FailingOnce(ListSink):
        failed = False

        async def write(self, records):
            if not self.failed:
                self.failed = True
                raise TimereachError(phrase("Check {}.", setting("alerts")))
            problems.append(pipeline._run.alerting.problem)

    problems = []
    tracker = ReachTracker()
    tracker.watch("w", "a", targets="b")
    pipeline = Pipeline(tracker, [ListSource([[("a", "b", 1)]])], alerts=FailingOnce())
    asyncio.run(pipeline.run())
    assert "Check alerts. Its alerts are kept, and tried again." in caplog.text
    assert in_flags(problems[0]).startswith("Check --alerts")
