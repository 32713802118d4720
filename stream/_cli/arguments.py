"""This module declares each command's arguments and flags, in a function that is named after the command.

It imports no kernel, so that help is quick. A helper that returns `Add` lets its caller add more flags to its group.
"""

from ...operators._base import Option, options_of
from ...operators._history import QUERIES
from ...operators._methods import METHODS
from ...operators._model import Rule
from ...operators._outbreaks import Disease
from .._base import flag_of
from .._pipeline import RunOptions
from .._reading import ReadOptions
from .usage import Add, CommandParser

_LOG_HELP = "a log file, - for standard input, kafka://HOST:PORT/TOPIC, an archive, or a state folder"
# These reading options are listed in the help under titles of their own.
_READING_GROUPS = {
    **dict.fromkeys(("place", "linger", "moves"), "stays in places"),
    **dict.fromkeys(("where", "without", "split", "fold_case", "bipartite", "open_ends"), "what a row means"),
}


def _add_options(add: Add, options: dict[str, Option]) -> None:
    """Add a flag for each declared option."""
    for name, declared in options.items():
        if isinstance(declared.default, bool):
            add(flag_of(name), action="store_true", help=declared.help)
        elif declared.repeatable:
            add(
                flag_of(name),
                action="append",
                default=[],
                metavar=declared.metavar,
                help=f"{declared.help}; repeatable",
            )
        else:
            values = {
                "metavar": declared.metavar,
                "choices": declared.choices,
                "type": int if declared.limits else None,
            }
            add(flag_of(name), default=declared.default, help=declared.help, **values)


def _add_reading(parser: CommandParser) -> None:
    for name, declared in options_of(ReadOptions).items():
        title = _READING_GROUPS.get(name, "reading the log")
        _add_options(parser.group(title), {name: declared})


def _add_rule(parser: CommandParser) -> None:
    _add_options(parser.group("spreading"), options_of(Rule))
    # The default of --intervals depends on the log. Without --ties, a note may suggest it.
    parser.set_defaults(intervals=None, ties=None)


def _add_method_options(add: Add, *names: str) -> None:
    """Add the flags of all methods, or only those named. They default to None, so that an unused one is noticed."""
    every = {name: declared for kind in METHODS.values() for name, declared in options_of(kind).items()}
    _add_options(add, {name: every[name]._replace(default=None) for name in names or every})


def _add_methods_and_memory(add: Add) -> None:
    _add_method_options(add)
    _add_memory(add)


def _add_memory(add: Add) -> None:
    add("--memory", metavar="SIZE", help="a budget such as 4GB (default: half of what is allowed)")


def _add_cluster(add: Add) -> None:
    add("--cluster", metavar="ADDRESS", help="compute on this Dask scheduler's workers; `local` starts some")


def _add_interval(parser: CommandParser) -> Add:
    add = parser.group("time")
    add("--from", dest="start", metavar="T", help="use only what happens from T on")
    add("--to", dest="stop", metavar="T", help="use only what happens before T")
    return add


def _add_table_output(parser: CommandParser, more: str = "") -> Add:
    """Add --format and --out, and return their group. `more` is appended to the help of --out."""
    add = parser.group("output")
    add("--format", choices=("table", "csv", "jsonl"), default="table", help="of standard output (default: table)")
    add("--out", metavar="PATH", help=f"write to a .csv, .tsv, .jsonl or .parquet file instead{more}")
    return add


def _add_reach_flags(parser: CommandParser) -> Add:
    """Add the flags that `replay` and `run` share, and return the group of output flags."""
    _add_reading(parser)
    _add_rule(parser)
    _add_interval(parser)("--window", metavar="D", help="report reach in the last D only")
    add = parser.group("computing")
    add("--method", choices=METHODS, default="exact", help="the others estimate, in less memory (default: exact)")
    _add_methods_and_memory(add)
    _add_cluster(add)
    add("--watch", metavar="NODE", action="append", default=[], help="report its exact reach and members; repeatable")
    add("--watch-file", metavar="PATH", help="or watch the nodes listed here, one on each line")
    add = parser.group("output")
    add("--every", metavar="D", help="make a snapshot at each multiple of D")
    add("--snapshots", metavar="PATH", help="write snapshots as JSON Lines: to a file, - or a kafka:// topic")
    add("--out", metavar="PATH", help="write the final table as .csv, .tsv, .jsonl or .parquet")
    add("--event-sizes", metavar="PATH", help="write each event's out-component size in the event graph, likewise")
    return add


def _add_max_hops(parser: CommandParser) -> None:
    parser.group("spreading")(
        "--max-hops", metavar="K", type=int, help="count only what a path of at most K events reaches"
    )


def replay(parser: CommandParser) -> None:
    parser.argument("logs", nargs="+", metavar="LOG", help=_LOG_HELP)
    add = _add_reach_flags(parser)
    _add_max_hops(parser)
    add("--report", metavar="FILE.html", help="write one self-contained page with charts")
    add("--plot", metavar="FILE", help="draw the result as .png, .svg or .pdf")
    add("--components", metavar="PATH", help="write the whole component matrix, for `timereach fuse`")
    _add_kafka(parser)


def run(parser: CommandParser) -> None:
    parser.argument(
        "sources", nargs="*", metavar="SOURCE", help="a log file, - for standard input, or kafka://HOST:PORT/TOPIC"
    )
    _add_reach_flags(parser)
    add = parser.group("live")
    add("--follow", action="store_true", help="keep reading files as they grow or are rotated")
    add("--speed", metavar="X", type=float, help="play files at X times real time")
    add("--retain", metavar="D", help="how much history to keep (default: the window, or else all that fits)")
    add(
        "--idle",
        metavar="D",
        default="5s",
        help="a source this long silent at its end holds no other back (default: 5s)",
    )
    _add_options(add, options_of(RunOptions))
    add = parser.group("HTTP", "A token may also be given as TIMEREACH_TOKEN.")
    add("--http", metavar="HOST:PORT", help="take posted events, and serve the API, metrics and dashboard")
    add("--token-file", metavar="PATH", help="require this bearer token; needed beyond loopback")
    add("--no-auth", action="store_true", help="serve beyond loopback without a token")
    _add_kafka(parser)(
        "--group", metavar="ID", default="timereach", help="commit checkpointed positions to this consumer group"
    )


def _add_kafka(parser: CommandParser) -> Add:
    add = parser.group("Kafka", "TLS and SASL are set by TIMEREACH_KAFKA_* variables.")
    add("--start-at", metavar="WHERE", default="earliest", help="earliest (default), latest, or a record time")
    add("--record-time", action="store_true", help="take each event's time from its record's timestamp")
    return add


def produce(parser: CommandParser) -> None:
    parser.argument("log", metavar="LOG", help=_LOG_HELP)
    parser.argument("topic", metavar="kafka://HOST:PORT/TOPIC", help="where to publish")
    add = parser.common_group.add_argument
    add("--speed", metavar="X", type=float, help="publish at X times real time (default: at once)")
    add("--partitions", metavar="N", type=int, default=1, help="if the topic has to be created (default: 1)")
    _add_reading(parser)


def trace(parser: CommandParser) -> None:
    parser.argument("log", metavar="LOG", help=_LOG_HELP)
    parser.argument("nodes", nargs="*", metavar="NODE", help="where the spread begins")
    add = parser.group("tracing")
    add(
        "--cases",
        metavar="FILE",
        help="instead of NODE, a table of `node` and `time`: when each begins, or its deadline",
    )
    add("--common", action="store_true", help="instead, rank the nodes by how many seeds they share")
    add("--backward", action="store_true", help="find who could have reached these nodes")
    add(
        "--path", metavar="NODE", action="append", help="show only the path between the seeds and this node; repeatable"
    )
    _add_reading(parser)
    _add_rule(parser)
    _add_max_hops(parser)
    _add_interval(parser)
    _add_table_output(parser)("--plot", metavar="FILE", help="draw the tree of the spread as .png, .svg or .pdf")


def distances(parser: CommandParser) -> None:
    parser.argument("logs", nargs="+", metavar="LOG", help=_LOG_HELP)
    _add_reading(parser)
    _add_rule(parser)
    _add_interval(parser)
    add = parser.group("computing")
    _add_memory(add)
    _add_cluster(add)
    add = _add_table_output(parser)
    add("--pairs", metavar="PATH", help="also write the hops and the duration of every pair, to such a file")
    add("--plot", metavar="FILE", help="draw the result as .png, .svg or .pdf")


def outbreak(parser: CommandParser) -> None:
    parser.argument("log", metavar="LOG", help=_LOG_HELP)
    parser.argument("nodes", nargs="*", metavar="NODE", help="the seeds, together (default: each node in turn)")
    _add_options(parser.group("disease"), options_of(Disease))
    parser.set_defaults(seed=None)  # so that a --seed that may have been meant as a node is noticed
    _add_reading(parser)
    _add_rule(parser)
    _add_interval(parser)
    add = parser.group("computing")
    _add_memory(add)
    _add_cluster(add)
    add = parser.group("output")
    add("--out", metavar="PATH", help="write the table as .csv, .tsv, .jsonl or .parquet, or - for standard output")
    add("--plot", metavar="FILE", help="draw the result as .png, .svg or .pdf")
    add("--report", metavar="FILE.html", help="write one self-contained page with charts")


def protect(parser: CommandParser) -> None:
    parser.common_group.add_argument(
        "--budget", metavar="K", type=int, required=True, help="how many to choose; --chance is 1 unless given"
    )
    outbreak(parser)
    parser.set_defaults(chance=1)


def query(parser: CommandParser) -> None:
    parser.argument("log", metavar="LOG", help=_LOG_HELP)
    forms = ", ".join(" ".join([name, *["NODE"] * nodes]) for name, (nodes, _) in QUERIES.items())
    parser.argument(
        "query", nargs="?", default="slice", choices=QUERIES, metavar="QUERY", help=f"{forms} (default: slice)"
    )
    parser.argument("nodes", nargs="*", metavar="NODE", help="those that the query is about")
    add = parser.group("asking")
    for flag, way in (("--sources", "from"), ("--targets", "to")):
        add(flag, nargs="+", action="extend", metavar="NODE", help=f"in a slice, only events {way} these nodes")
    add("--strong", action="store_true", help="ask about all of the interval, not some moment of it")
    add("--directed", action="store_true", help="tell an edge from its reverse")
    _add_reading(parser)
    _add_interval(parser)("--at", metavar="T", help="or at the instant T")
    add = _add_table_output(parser, "; a slice also to .graphml, .gexf or .mtx")
    add("--every", metavar="D", help="turn a slice into snapshots of this length")
    add("--matrix", choices=("adjacency", "incidence"), help="what a .mtx file holds (default: adjacency)")


def compare(parser: CommandParser) -> None:
    parser.argument("log", metavar="LOG", help=_LOG_HELP)
    _add_reading(parser)
    _add_rule(parser)
    _add_methods_and_memory(parser.group("computing"))
    _add_table_output(parser)("--plot", metavar="FILE", help="draw the distributions as .png, .svg or .pdf")


def anonymize(parser: CommandParser) -> None:
    parser.argument("log", metavar="LOG", help=_LOG_HELP)
    parser.argument("folder", metavar="FOLDER", help="a new folder for the hashed logs and their manifest")
    add = parser.common_group.add_argument
    add("--key-file", metavar="PATH", required=True, help="the secret key; made if the file does not exist")
    _add_method_options(add, "hashes", "supernodes")
    _add_reading(parser)


def fuse(parser: CommandParser) -> None:
    parser.argument("manifest", metavar="MANIFEST", help="the manifest.json that `anonymize` wrote")
    parser.argument(
        "parts", nargs="+", metavar="COMPONENTS", help="what `replay --components` wrote for each hashed log"
    )
    parser.common_group.add_argument("--key-file", metavar="PATH", required=True, help="the secret key")
    ids = parser.common_group.add_mutually_exclusive_group(required=True).add_argument
    ids("--ids", metavar="PATH", help="the node ids, one on each line")
    ids("--log", metavar="LOG", help="or a log to take them from")
    _add_reading(parser)
    _add_table_output(parser)


def pack(parser: CommandParser) -> None:
    parser.argument("log", metavar="LOG", help=_LOG_HELP)
    parser.argument("archive", metavar="ARCHIVE", help="the file to write, by custom ending in .tra")
    add = parser.common_group.add_argument
    add("--layout", choices=("edgelog", "evelog", "cas", "cet", "tgcsa", "ckd"), help="default: edgelog")
    add("--reverse-index", action="store_true", help="for edgelog and evelog: also index by target")
    _add_reading(parser)


def generate(parser: CommandParser) -> None:
    add = parser.group("flags")
    add("--model", choices=("random", "heavy-tailed"), default="random", help="default: random")
    add("--nodes", metavar="N", type=int, default=1000, help="default: 1000")
    add("--events", metavar="M", type=int, default=20_000, help="default: 20000")
    add("--seed", metavar="S", type=int, default=0, help="default: 0")
    add("--out", metavar="PATH", default="-", help=".csv, .tsv, .jsonl or .parquet (default: CSV on standard output)")


def prepare(parser: CommandParser) -> None:
    """Add nothing, as this command has no flags."""
