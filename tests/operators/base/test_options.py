import argparse
import ast
import inspect
import pickle
import re
from dataclasses import dataclass

import pytest
from places import ROOT
from timereach.operators import MemoryLimitError, UsageError, reach
from timereach.operators._base import joined, option, options_of, phrase, saved_options, setting, with_options
from timereach.operators._model import Rule
from timereach.stream._base import in_flags
from timereach.stream._cli.arguments import _add_options


@dataclass(frozen=True)
class Wider(Rule):
    extra_hops: int = option(2, "how many more", key="more-hops", metavar="K", limits=(1, 9))


def test_one_declaration_gives_the_flag_the_keyword_the_check_and_the_saved_setting():
    @with_options(Wider)
    def analyse(events, *, last=None, **rule):
        """Args:
        **rule: the options.
        """
        return Wider(**rule)

    parser = argparse.ArgumentParser()
    _add_options(parser.add_argument, options_of(Wider))
    rule = analyse([], **vars(parser.parse_args(["--extra-hops", "7", "--max-wait", "1m"])))
    assert saved_options(rule) == {
        "directed": False,
        "intervals": "start",
        "ties": "strict",
        "max-wait": "60s",
        "more-hops": 7,
    }
    assert str(inspect.signature(analyse)).endswith("ties='strict', extra_hops=2, last=None)")
    assert "extra_hops: how many more." in analyse.__doc__
    with pytest.raises(UsageError, match="^extra_hops is 10. Give a whole number from 1 to 9"):
        analyse([], extra_hops=10)


def test_an_unknown_keyword_is_refused():
    with pytest.raises(TypeError, match="max_wiat"):
        reach([], max_wiat=3)


def test_an_error_carries_its_settings_also_from_another_process_and_leaves_other_text_alone():
    error = MemoryLimitError(
        "The id 'memory' is odd. Raise " + setting("memory") + ", or use " + setting("max_wait", "1h")
    )
    assert str(error) == "The id 'memory' is odd. Raise memory, or use max_wait='1h'"
    assert in_flags(pickle.loads(pickle.dumps(error))) == "The id 'memory' is odd. Raise --memory, or use --max-wait 1h"


def test_no_message_that_can_reach_a_python_caller_names_a_flag():
    """`timereach query --out` is a whole command, which a Python caller can run too. The chart page holds CSS."""
    paths = [*ROOT.glob("operators/**/*.py"), *ROOT.glob("stream/**/*.py")]
    paths = [path for path in paths if not {"_cli", "_http"} & set(path.parts) and path.name != "chart_page.py"]
    nodes = [node for path in paths for node in ast.walk(ast.parse(path.read_text()))]
    docstrings = {id(node.value) for node in nodes if isinstance(node, ast.Expr)}
    texts = [node.value for node in nodes if isinstance(node, ast.Constant) and id(node) not in docstrings]
    texts = [text.replace("timereach query --out", "") for text in texts if isinstance(text, str)]
    assert len(texts) > 500 and not [text for text in texts if re.search(r"--[a-z]", text)]


def test_settings_survive_a_template_and_a_join():
    flags = joined(" or ", [setting("fold_case", True), setting("time", 3), "nothing"])
    message = phrase("{name!r} has {:,} twins. Give {}.", 1200, flags, name="{a}")
    assert message == "'{a}' has 1,200 twins. Give fold_case=True or time=3 or nothing."
    assert in_flags(message) == "'{a}' has 1,200 twins. Give --fold-case or --time 3 or nothing."
