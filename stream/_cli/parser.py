"""This module lists the commands. Only the one that is used gets its flags, so that start-up is quick."""

import argparse
from functools import partial
from typing import Any, NamedTuple

from .usage import CommandParser, Parser

_COLUMNS = "--source --target --time"
_FIRST_STEPS = """\
timereach generate --model heavy-tailed --out log.csv
timereach replay log.csv --directed
timereach trace log.csv 10 --directed --max-hops 2"""


class _CommandHelp(NamedTuple):
    summary: str
    common: str  # the flags that its help lists first, with spaces between them
    example: str


class _VersionAction(argparse.Action):
    """Prints the version. Unlike argparse's own action, it looks the version up only when it is asked for."""

    def __call__(self, parser: argparse.ArgumentParser, *_: Any, **__: Any) -> None:
        from importlib.metadata import version

        print("timereach", version("timereach"))
        parser.exit()


def build_parser() -> argparse.ArgumentParser:
    parser = Parser(
        prog="timereach",
        usage="%(prog)s COMMAND ...",
        description="How far could something have spread from each node, along paths that respect time?",
        example=_FIRST_STEPS,
    )
    commands: Any = parser.add_subparsers(
        title="commands",
        description="Each has its own --help.",
        prog="timereach",
        dest="command",
        metavar="COMMAND",
        required=True,
        parser_class=CommandParser,
    )
    for name, command in _COMMANDS.items():
        commands.add_parser(
            name,
            help=command.summary,
            description=command.summary[0].upper() + command.summary[1:] + ".",
            common=command.common.split(),
            commands=commands.choices,
            example=command.example,
            define=partial(_define, name),
        )
    add = parser.add_argument_group("help").add_argument
    add("-h", "--help", action="help", help="show this text")
    add("--version", action=_VersionAction, nargs=0, help="show the version")
    return parser


def _define(name: str, parser: CommandParser) -> None:
    """Add the arguments and flags of the command `name` to its parser."""
    from . import arguments

    getattr(arguments, name)(parser)


_COMMANDS = {
    "replay": _CommandHelp(
        "compute reach from historical logs, in any order",
        f"{_COLUMNS} --directed --from --to --out --plot --report",
        "timereach replay log.csv --directed --out reach.csv --plot reach.png",
    ),
    "run": _CommandHelp(
        "compute reach live, from streams",
        f"{_COLUMNS} --directed --window --every --snapshots --follow --lateness --state --http",
        "timereach run kafka://localhost:9092/contacts --window 1d --http 127.0.0.1:8080",
    ),
    "trace": _CommandHelp(
        "show whom a node reached, when and through whom",
        f"{_COLUMNS} --backward --path --max-hops --directed --from --to --out --plot",
        "timereach trace log.csv 10 --directed --from 5000 --plot tree.png",
    ),
    "distances": _CommandHelp(
        "compute each node's closeness, fewest hops and fastest durations",
        f"{_COLUMNS} --directed --from --to --out --plot",
        "timereach distances log.csv --directed --out closeness.csv",
    ),
    "outbreak": _CommandHelp(
        "simulate outbreaks with a chance for each contact, and each node's risk",
        f"{_COLUMNS} --chance --infectious --runs --directed --out --plot",
        "timereach outbreak log.csv 10 --chance 0.2 --infectious 3h --out risk.csv",
    ),
    "protect": _CommandHelp(
        "choose whom to protect, so that outbreaks are smallest",
        f"{_COLUMNS} --chance --infectious --runs --directed --out --plot",
        "timereach protect log.csv 10 --budget 3 --chance 0.2 --infectious 3h",
    ),
    "query": _CommandHelp(
        "cut slices and answer temporal queries",
        f"{_COLUMNS} --directed --from --to --at --out",
        "timereach query log.csv neighbors 10 --from 0 --to 9000",
    ),
    "compare": _CommandHelp(
        "measure the time, memory and error of each method on a log",
        f"{_COLUMNS} --directed --plot",
        "timereach compare log.csv --directed --plot distributions.png",
    ),
    "produce": _CommandHelp(
        "publish a log to a Kafka topic, in time order",
        _COLUMNS,
        "timereach produce log.csv kafka://localhost:9092/contacts --speed 60",
    ),
    "pack": _CommandHelp(
        "write a log as a compact archive that can be queried",
        _COLUMNS,
        "timereach pack log.csv log.tra",
    ),
    "anonymize": _CommandHelp(
        "write hashed copies of a log under a secret key",
        _COLUMNS,
        "timereach anonymize log.csv hashed --key-file secret.key --hashes 1",
    ),
    "fuse": _CommandHelp(
        "combine the results of hashed logs into upper bounds on reach",
        "--out",
        "timereach replay hashed/hashed-1.csv --components part-1.arrow\n"
        "timereach fuse hashed/manifest.json part-1.arrow --key-file secret.key --log log.csv",
    ),
    "generate": _CommandHelp(
        "write a synthetic log",
        "",
        "timereach generate --model heavy-tailed --nodes 500 --events 5000 --out log.csv",
    ),
    "prepare": _CommandHelp(
        "compile every kernel now, so that no later command waits for that", "", "timereach prepare"
    ),
}
