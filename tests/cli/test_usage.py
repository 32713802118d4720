"""These tests check the help, and the answers to mistakes."""

import re
import shlex

import pytest
from kit import command
from timereach.stream._cli.parser import _COMMANDS, build_parser


def said(capsys, words, code):
    with pytest.raises(SystemExit) as caught:
        build_parser().parse_args(words.split())
    assert caught.value.code == code
    printed = capsys.readouterr()
    assert not (printed.out and code)
    return printed.err if code else printed.out


@pytest.mark.parametrize("name", ["", *_COMMANDS])
def test_help_ends_in_an_example_that_parses(name, capsys):
    text = said(capsys, f"{name} --help", 0)
    examples = [shlex.split(line) for line in text.split("\nexample:\n")[1].splitlines()]
    commands = [build_parser().parse_args(words[1:]).command for words in examples]
    assert commands[-1] == (name or "trace") and {words[0] for words in examples} == {"timereach"}


@pytest.mark.parametrize("name", [name for name, defined in _COMMANDS.items() if defined.common])
def test_help_puts_the_common_flags_first(name, capsys):
    usage, *sections = said(capsys, f"{name} --help", 0).split("\n\n")
    first = next(section for section in sections if re.search("^  --", section, re.MULTILINE))
    flags = re.findall(r"^  (--[\w-]+)", first, re.MULTILINE)
    assert first.startswith("common flags:") and set(_COMMANDS[name].common.split()) <= set(flags)
    assert len(flags) <= 12 and "\n" not in usage


@pytest.mark.parametrize(
    ("words", "answer"),
    [
        ("repaly log", "Did you mean replay?"),
        ("reach log", "Did you mean replay?"),
        ("log.csv", "The command is 'log.csv'. Choose one of replay, run,"),
        ("--verison", "Did you mean --version?"),
        ("replay log --direted", "There is no flag --direted here. Did you mean --directed?"),
        ("replay log --max_hops=2", "Did you mean --max-hops?"),
        ("replay log --form 3", "Did you mean --from?"),
        ("replay log --dir", "Did you mean --directed?"),
        ("replay log -o out.csv", "Did you mean --out?"),
        ("replay log --zzz", "There is no flag --zzz here.\n"),
        ("replay log --chance 1", "It belongs to: outbreak, protect."),
        ("replay log --intervals contacts", "Did you mean contact?"),
        ("protect log --budgte 3", "Did you mean --budget?"),
        ("protect log", "required: --budget"),
        ("query log neighbours", "Did you mean neighbors?"),
        ("trace log ann --without bob eve", "'eve' was not expected"),
    ],
)
def test_a_mistake_gets_the_nearest_match(words, answer, capsys):
    assert answer in said(capsys, words, 2)


def test_seeds_may_follow_the_flags():
    assert build_parser().parse_args(["trace", "log", "--directed", "ann", "bob"]).nodes == ["ann", "bob"]


@pytest.mark.parametrize("log", ["caller,callee,time\nann,bob,1\n", '{"caller":"ann","callee":"bob","time":1}\n'])
def test_a_mistyped_column(log):
    assert "Did you mean 'caller'?" in command("replay", "-", "--source", "calelr", stdin=log, code=1).stderr


def test_a_mistyped_node():
    log = "alice bob 1\n"
    assert "Did you mean 'alice'?" in command("trace", "-", "alcie", stdin=log, code=1).stderr
    assert "Did you mean 'alice'?" in command("replay", "-", "--watch", "Alice", stdin=log).stderr


def parser_of(name):
    (commands,) = (action for action in build_parser()._actions if action.dest == "command")
    commands.choices[name].add_flags()
    return commands.choices[name]


@pytest.mark.parametrize("name", [name for name in _COMMANDS if name != "prepare"])
def test_no_flag_drops_a_value_in_silence(name, capsys):
    parser = parser_of(name)
    arguments = ["x" for action in parser._actions if not action.option_strings and action.nargs in (None, "+")]
    for action in parser._actions:
        action.required = False
    for group in parser._mutually_exclusive_groups:
        group.required = False
    flags = [action for action in parser._actions if action.option_strings and action.nargs != 0]
    assert len(flags) > 4
    for action in flags:
        flag = action.option_strings[0]
        first, last = list(action.choices or ["11", "22"])[:2]
        value = getattr(parser.parse_args([*arguments, flag, first, flag, last]), action.dest)
        warned = capsys.readouterr().err
        if isinstance(value, list):
            assert value == [first, last] and not warned
        else:
            assert value == (action.type or str)(last)
            assert warned == f"warning: {flag} takes one value, but was given {first} and {last}. {last} is used.\n"
        parser.parse_args([*arguments, flag, first, f"{flag}={first}"])
        assert not capsys.readouterr().err


def test_a_repeated_flag_is_named_once_and_the_command_goes_on():
    log = "who,ward,bed,time,end\nann,icu,b1,1,5\nbob,icu,b2,2,6\n"
    flags = "--place", "ward", "--place", "my bay", "--place", "bed"
    done = command("trace", "-", "ann", *flags, stdin=log)
    assert done.stderr.count("warning: --place takes one value, but was given ward, 'my bay' and bed. bed is") == 1
    assert "Nobody else" in done.stderr
