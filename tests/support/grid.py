"""Small logs with every way to read them and every rule, each drawn from a number, and what they mean by definition."""

import math
import random
from dataclasses import dataclass

import naive
import pytest
from kit import write_log
from timereach.operators import Hashed, HyperLogLog, Sampled
from timereach.stream import read_events

# Roomy enough to be exact on a few nodes, so that all can be held against the definition.
METHODS = {"exact": "exact", "hll": HyperLogLog(12), "hashed": Hashed(3, 512), "sampled": Sampled(64)}
IN_BOTH_CASES = pytest.mark.filterwarnings("ignore:.* only in letter case")
KINDS = {"events": {}, "stays": {}, "linger": {"linger": 2}, "moves": {"moves": True}}
SHAPINGS = {
    "where": ["size>=2"],
    "without": ["n3"],
    "split": ";",
    "fold_case": True,
    "bipartite": True,
    "open_ends": True,
}


@dataclass
class Case:
    kind: str
    rows: list  # as in the file: source, target, time, end, size
    reading: dict
    rule: dict
    bounds: dict
    draw: random.Random  # for what else a test chooses

    def __repr__(self):
        return f"{self.kind} {self.reading} {self.rule} {self.bounds} {self.rows}"

    def write(self, folder, rows=None):
        return write_log(folder / "log.csv", self.rows if rows is None else rows, "from,to,time,end,size")

    def read(self, folder):
        return read_events(self.write(folder), **self.reading)

    @property
    def meets(self):
        return self.kind in ("stays", "linger")

    @property
    def linger(self):
        return self.reading.get("linger", 0)

    @property
    def span(self):
        return {"since": self.bounds.get("start", -math.inf), "until": self.bounds.get("stop", math.inf)}

    @property
    def naive_rule(self):
        """Each way of a meeting is listed, and a move has only one."""
        return self.rule | {"directed": self.rule.get("directed", True)}

    def records(self, rows=None):
        """The events or stays that are read."""
        found = []
        for source, targets, start, end, size in self.rows if rows is None else rows:
            for target in targets.split(";"):
                ends = (source.lower(), target.lower()) if "fold_case" in self.reading else (source, target)
                if ("where" in self.reading and size < 2) or ("without" in self.reading and "n3" in ends):
                    continue
                if "bipartite" in self.reading:
                    ends = f"source:{ends[0]}", f"target:{ends[1]}"
                found.append((*ends, start, math.inf if end == "" else end))
        return found

    def links(self, records=None, **span):
        """The events, meetings or moves that an interval uses."""
        records = self.records() if records is None else records
        if self.meets:
            records = naive.meetings(records, self.linger)
        elif self.kind == "moves":
            records = [trip for trip in naive.moves(records) if trip[2] < math.inf]
        return naive.within(records, self.rule["intervals"], **span)

    def nodes(self, records=None, **span):
        """Those of an interval."""
        records = self.records() if records is None else records
        if self.meets:
            lingering = [(person, place, start, end + self.linger) for person, place, start, end in records]
            return {stay[0] for stay in naive.within(lingering, "contact", **span)}
        return {node for link in self.links(records, **span) for node in link[:2]}

    def components(self, records=None, max_hops=None, **span):
        links = self.links(records, **span)
        until = span.get("until", math.inf)
        found = {}
        for node in self.nodes(records, **span):
            paths = naive.paths(links, node, until=until, **self.naive_rule)
            found[node] = {node} | {path[0] for path in paths if max_hops is None or path[1] <= max_hops}
        return found

    def summary(self, records=None, max_hops=None, **span):
        """The nodes, the sum of their reach, and the largest."""
        sizes = [len(members) for members in self.components(records, max_hops, **span).values()]
        return len(sizes), sum(sizes), max(sizes, default=0)


def cases(name, kind, count):
    """Every rule among them is allowed, and each has something to work on within its bounds."""
    for number in range(count):
        case = _case(kind, random.Random(f"{name} {kind} {number}"))
        if case.links(**case.span):
            yield case


def _case(kind, draw):
    reading = {"source": "from", "target" if kind == "events" else "place": "to", "time": "time", "end": "end"}
    reading |= KINDS[kind] | {name: value for name, value in SHAPINGS.items() if draw.random() < 0.3}
    rule = {"intervals": draw.choice(["start", "travel", "contact"]), "ties": draw.choice(["strict", "chain"])}
    if rule["intervals"] != "contact" and draw.random() < 0.3:
        rule["max_wait"] = 3
    if kind == "events":
        rule["directed"] = draw.random() < 0.5
    else:
        reading.pop("bipartite", None)
    bounds = draw.choice([{}, {}, {"start": 5}, {"stop": 15}, {"start": 3, "stop": 17}])
    targets = 3 if kind in ("stays", "linger") else 7
    starts = sorted(draw.randint(0, 20) for _ in range(22))
    if kind == "moves":  # nothing says in which order someone visits two places at the very same time
        reading.pop("split", None)
    rows = [_row(draw, start, targets, reading) for start in starts]
    if kind == "moves":
        rows = list({(row[0].lower(), *row[2:4]): row for row in rows}.values())
    return Case(kind, rows, reading, rule, bounds, draw)


def _row(draw, start, targets, reading):
    def one_of(count):
        return draw.choice("nnnnnN") + str(draw.randrange(count))

    listed = {one_of(targets).lower(): None for _ in range(2)} if "split" in reading else [one_of(targets)]
    is_open = "open_ends" in reading and draw.random() < 0.15
    end = "" if is_open else start + draw.choice([0, 0, 1, 2, 4])
    return one_of(7), ";".join(listed), start, end, draw.randint(1, 6)
