"""This module declares the JSON Schemas of the bodies that the HTTP service takes and gives.

Each is a named component of the OpenAPI document. `_object` and `_component` add one to `COMPONENTS`, and return a
reference to it. A field is one line: `_required` or `_optional`, with its key, its schema and its description.
`tests/stream/http/test_openapi.py` checks real answers against these schemas, and must see each field in some answer.
"""

from __future__ import annotations

from typing import Any, NamedTuple

from ...operators._methods import METHODS
from ...operators._watches import MOST_IDS

Schema = dict[str, Any]
COMPONENTS: dict[str, Schema] = {}


class _SchemaProperty(NamedTuple):
    key: str
    schema: Schema
    is_required: bool


def _required(key: str, schema: Schema, description: str) -> _SchemaProperty:
    return _SchemaProperty(key, schema | {"description": description}, True)


def _optional(key: str, schema: Schema, description: str) -> _SchemaProperty:
    return _SchemaProperty(key, schema | {"description": description}, False)


def _component(name: str, description: str, schema: Schema) -> Schema:
    """Add a named schema to `COMPONENTS`, and return a reference to it."""
    assert name not in COMPONENTS, name
    COMPONENTS[name] = {"description": description} | schema
    return {"$ref": f"#/components/schemas/{name}"}


def _object(name: str, description: str, *fields: _SchemaProperty, is_open: bool = False) -> Schema:
    """Add a named object, and return a reference to it. It may have further keys only if it `is_open`."""
    schema = {
        "type": "object",
        "required": [field.key for field in fields if field.is_required],
        "properties": {field.key: field.schema for field in fields},
        "additionalProperties": is_open,
    }
    return _component(name, description, schema)


def _array(items: Schema) -> Schema:
    return {"type": "array", "items": items}


def _map(values: Schema) -> Schema:
    """Return the schema of an object whose keys are data, such as node ids."""
    return {"type": "object", "additionalProperties": values}


def _enum(*values: str) -> Schema:
    return {"type": "string", "enum": list(values)}


def _one_of(*schemas: Schema) -> Schema:
    return {"oneOf": list(schemas)}


def _or_null(schema: Schema) -> Schema:
    return _one_of(schema, {"type": "null"})


_TEXT: Schema = {"type": "string"}
_BOOLEAN: Schema = {"type": "boolean"}
_NUMBER: Schema = {"type": "number"}
_COUNT: Schema = {"type": "integer", "minimum": 0}
_METHOD = _enum(*METHODS)
_NODE = _component("Node", "A node's id.", _TEXT)
_TIME = _component("Time", "A number in the log's unit, or an ISO 8601 date.", {"type": ["number", "string"]})

# Fields that several answers share.
_TOTAL = _required("total", _COUNT, "How many there are on all pages.")
_OFFSET = _required("offset", _COUNT, "How many come before this page.")
_COMPLETE = _required("complete", _BOOLEAN, "False if history that the answer needed was evicted.")
_COMPLETE_IN_INTERVAL = _optional("complete", _BOOLEAN, "With from or to: false if needed history was evicted.")
_CAVEATS = _required("caveats", _array(_TEXT), "Sentences that say what could have changed the answer.")
_ANY_CAVEATS = _optional("caveats", _array(_TEXT), "Sentences that say what could have changed it, if there are any.")

# Bodies of requests.
_GIVEN_NODE: Schema = {"type": ["string", "number"]}
_GIVEN_NODES = _array(_GIVEN_NODE) | {"maxItems": MOST_IDS}
EVENT = _object(
    "Event",
    "An event to post. It may have further keys, which the run's flags can name.",
    _required("source", _GIVEN_NODE, "Who sends."),
    _required("target", _GIVEN_NODE, "Who receives."),
    _required("time", _TIME, "When it starts."),
    _optional("end", _TIME, "When it ends, if it lasts."),
    is_open=True,
)
EVENTS = _component("Events", "Events to post.", _array(EVENT))
WATCH = _object(
    "Watch",
    "A watch to put: some nodes that hold something from a time on.",
    _required("nodes", _GIVEN_NODES | {"minItems": 1}, "The seeds. One may be named before its first event."),
    _optional("since", _TIME, "When the seeds begin to hold it. The default is the beginning."),
    _optional("limit", _COUNT, "Raise an alert when the reach first exceeds this."),
    _optional("targets", _GIVEN_NODES, "Raise an alert for each of these that it could have reached."),
)

# Errors, and the answers to posts.
_CAUSE = _required("error", _TEXT, "The cause, and the remedy.")
ERROR = _object("Error", "The reason why a request failed.", _CAUSE)
_PROBLEM = _object(
    "Problem",
    "A posted record that was set aside.",
    _required("origin", _TEXT, "Where it is in the body."),
    _required("reason", _TEXT, "Why it was set aside."),
)
_RECEIPT_FIELDS = (
    _required("accepted", _COUNT, "How many events count."),
    _required("late", _COUNT, "How many were set aside for being late."),
    _required("invalid", _COUNT, "How many were set aside for another reason."),
    _required("reasons", _map(_COUNT), "How many were set aside, by reason."),
    _required("problems", _array(_PROBLEM), "The first few that were set aside."),
    _optional("left_out", _COUNT, "How many records the run's flags left out, if any."),
    _optional("dry_run", _BOOLEAN, "True if the body was only read."),
)
RECEIPT = _object(
    "Receipt",
    "What became of the events of a post.",
    *_RECEIPT_FIELDS,
    _optional("kept_late", _COUNT, "How many of the accepted events were late, if any."),
    _optional("held", _COUNT, "How many of the accepted events wait for a vote on their clock, if any."),
)
_REFUSED_RECEIPT = _object("RefusedReceipt", "A post in which no event can be used.", _CAUSE, *_RECEIPT_FIELDS)
POST_ERROR = _component("PostError", "The reason why a post was refused.", _one_of(ERROR, _REFUSED_RECEIPT))

# Snapshots and reach.
_SKETCH_ESTIMATE = _object(
    "SketchEstimate",
    "The accuracy of the hll method.",
    _required("kind", _enum("estimate"), "The sizes are estimates."),
    _required("relative_standard_error", _NUMBER, "The standard error of a size, as a share of that size."),
)
_UPPER_BOUND_ESTIMATE = _object(
    "UpperBoundEstimate",
    "The accuracy of the hashed method.",
    _required("kind", _enum("upper bound"), "No true size is larger than the one given."),
)
_SAMPLE_ESTIMATE = _object(
    "SampleEstimate",
    "The accuracy of the sampled method.",
    _required("kind", _enum("sample"), "The sizes are exact, for a sample of the nodes."),
    _required("sample", _COUNT, "How many nodes are in the sample."),
    _required("confidence", _NUMBER, "The probability with which the bounds hold."),
    _required("mean_low", _NUMBER, "The lower bound on the mean reach of all nodes."),
    _required("mean_high", _NUMBER, "The upper bound on the mean reach of all nodes."),
    _required("cdf_error", _NUMBER, "The most by which the share of nodes below any size is off."),
    _required("of_the_sample", _array(_TEXT), "The fields of a snapshot that describe only the sample."),
)
_ESTIMATE = _component(
    "Estimate",
    "The accuracy of a method that is not exact.",
    _one_of(_SKETCH_ESTIMATE, _UPPER_BOUND_ESTIMATE, _SAMPLE_ESTIMATE),
)
_QUANTILES = _object(
    "Quantiles",
    "Percentiles of reach, by nearest rank.",
    *(_required(f"p{percent}", _COUNT, f"The {percent}th percentile.") for percent in (10, 25, 50, 75, 90, 99)),
)
_BIN = _object(
    "HistogramBin",
    "The nodes whose reach lies in one range.",
    _required("from", _COUNT, "The least reach in the range."),
    _required("to", _COUNT, "The least reach above the range."),
    _required("nodes", _COUNT, "How many nodes have such a reach."),
)
_NODE_AND_REACH = (_required("node", _NODE, "The node."), _required("reach", _COUNT, "Its reach."))
_TOP_NODE = _object("TopNode", "One of the nodes that reach furthest.", *_NODE_AND_REACH)
_WATCHED_NODE = _object(
    "WatchedNode",
    "A node of the run's watch list, with its exact reach.",
    *_NODE_AND_REACH,
    _optional("members", _array(_NODE), "Its out-component. The stream's now events leave this out."),
)
_COVERAGE = (
    _required("method", _METHOD, "The method that computed it."),
    _required("events", _COUNT, "How many events it covers."),
    _required("nodes", _COUNT, "How many nodes it covers."),
    _optional("estimate", _ESTIMATE, "The accuracy, unless the method is exact."),
)
SNAPSHOT = _object(
    "Snapshot",
    "The distribution of reach at one time. A statistic is null where the method cannot know it.",
    _required("time", _or_null(_TIME), "A periodic snapshot's time, or else the last start. Null without events."),
    _required("final", _BOOLEAN, "Whether it is the last snapshot of an input that has ended."),
    *_COVERAGE,
    _required("mean", _or_null(_NUMBER), "The mean reach."),
    _required("max", _or_null(_COUNT), "The largest reach."),
    _required("quantiles", _or_null(_QUANTILES), "Percentiles of reach."),
    _required("histogram", _or_null(_array(_BIN)), "Bins of one width."),
    _required("top", _or_null(_array(_TOP_NODE)), "The nodes that reach furthest, with ties in order of id."),
    _optional("watch", _array(_WATCHED_NODE), "The nodes of the run's watch list, if it has one."),
    _COMPLETE_IN_INTERVAL,
)
SNAPSHOTS = _component("Snapshots", "The latest periodic snapshots, oldest first.", _array(SNAPSHOT))
_POINT = _object(
    "TimelinePoint",
    "The part of a snapshot that a chart over time needs. A statistic is null where the method cannot know it.",
    _required("time", _TIME, "The snapshot's time."),
    _required("events", _COUNT, "How many events it covers."),
    _required("nodes", _COUNT, "How many nodes it covers."),
    _required("mean", _or_null(_NUMBER), "The mean reach."),
    _required("max", _or_null(_COUNT), "The largest reach."),
    _required("p50", _or_null(_COUNT), "The median reach."),
    _required("p90", _or_null(_COUNT), "The 90th percentile of reach."),
    _required("watch", _map(_COUNT), "The reach of the first few nodes of the run's watch list, by id."),
)
TIMELINE = _component("Timeline", "The latest points, oldest first.", _array(_POINT))
REACH = _object(
    "Reach",
    "The reach of one node.",
    _required("node", _NODE, "The node that was asked for."),
    _required("reach", _or_null(_COUNT), "The size of its out-component. Null where the method cannot know."),
    _required("in_reach", _or_null(_COUNT), "The size of its in-component. Null where the method cannot know."),
    _required("time", _or_null(_TIME), "The last start among the events covered. Null without events."),
    *_COVERAGE,
    _COMPLETE_IN_INTERVAL,
    _ANY_CAVEATS,
)
MEMBERS = _object(
    "Members",
    "A page of a node's component.",
    _required("node", _NODE, "The node that was asked for."),
    _required("direction", _enum("out", "in"), "Which of its components this is."),
    _TOTAL,
    _OFFSET,
    _required("members", _array(_NODE), "The nodes on this page, in order of id."),
    _COMPLETE_IN_INTERVAL,
    _ANY_CAVEATS,
)

# Traces.
_TRACE_ROW_FIELDS = (
    _required("node", _NODE, "The node."),
    _required("hops", _COUNT, "How many events are on this path."),
    _required("via", _TEXT, "The node's neighbour on the path, towards the seed. Empty for a seed."),
    _required("event_time", _or_null(_TIME), "The start of the event between the two. Null for a seed."),
    _required("event_end", _or_null(_TIME), "The end of that event. Null for a seed, or if it is still going on."),
    _required("fewest_hops", _COUNT, "The least number of events on any path."),
    _optional("place", _TEXT, "For stays: where the two met. Empty for a seed."),
)
_FORWARD_ROW = _object(
    "ForwardTraceRow",
    "A node that the seeds could have reached.",
    _required("arrival", _or_null(_TIME), "When it arrived there. Null for a seed with no time of its own."),
    *_TRACE_ROW_FIELDS,
)
_BACKWARD_ROW = _object(
    "BackwardTraceRow",
    "A node that could have reached the seeds.",
    _required("deadline", _or_null(_TIME), "The time before which it had to hold it. Null if there is none."),
    *_TRACE_ROW_FIELDS,
)
_TRACE_ROWS = _array(_one_of(_FORWARD_ROW, _BACKWARD_ROW))
_CURVE_POINT = _object(
    "CurvePoint",
    "How far a trace had come at one time.",
    _required("time", _or_null(_TIME), "An arrival, or backwards a deadline. Null if it is infinite."),
    _required("reached", _COUNT, "How many nodes it had reached, seeds included."),
)
_CARRIER = _object(
    "Carrier",
    "A node through which many others were first reached.",
    _required("node", _NODE, "The node."),
    _required("passed_to", _COUNT, "How many nodes it reached directly."),
    _required("downstream", _COUNT, "How many other nodes were first reached through it."),
)
_STEP = _object(
    "TreeStep",
    "An arrival at a node, as a step in the tree of a trace.",
    _required("step", _COUNT, "Its number, which holds within one moment."),
    _required("parent", _or_null(_COUNT), "The step before it. Null for a seed."),
    _required("node", _NODE, "The node."),
    _required("time", _or_null(_TIME), "The arrival, or backwards the deadline. Null if there is none."),
    _required("first", _BOOLEAN, "False for a later arrival, which a path needs under a limit on hops or waiting."),
    _required("downstream", _COUNT, "How many other nodes were first reached through this step."),
)
_TRACED_EVENTS = _required("events", _COUNT, "How many events the trace rests on.")
_TRACE_FIELDS = (
    _TOTAL,
    _OFFSET,
    _COMPLETE,
    _optional("moment", _TEXT, "The kept trace's name, if moment was given."),
    _required("seeds", _COUNT, "How many seeds it has. They are among the nodes reached."),
    _TRACED_EVENTS,
    _required("from", _or_null(_TIME), "The first instant of its interval. Null if it has no limit."),
    _required("to", _or_null(_TIME), "The first instant after its interval. Null if it has no limit."),
    _CAVEATS,
)
_TRACE_SUMMARY = _object(
    "TraceSummary",
    "A page of a trace's rows, with an outline of the whole.",
    *_TRACE_FIELDS,
    _required("rows", _TRACE_ROWS, "The nodes on this page, in the order in which they were reached."),
    _optional("matching", _COUNT, "How many rows are left, if contains was given."),
    _required("curve", _array(_CURVE_POINT), "The growth of the trace over time."),
    _required("carriers", _array(_CARRIER), "The nodes, seeds aside, on which most others depend."),
    _required("tree", _array(_STEP), "The seeds and the main steps. Each comes after its parent."),
)
_TRACE_PATH = _object(
    "TracePath",
    "A page of the path between a seed and one node.",
    *_TRACE_FIELDS,
    _required("rows", _TRACE_ROWS, "The nodes on this page, in the order in which it spread."),
    _required("tree", _array(_STEP), "The same nodes, as steps."),
)
_TRACE_BRANCH = _object(
    "TraceBranch",
    "A page of the steps that directly follow one step.",
    *_TRACE_FIELDS,
    _required("tree", _array(_STEP), "The steps on this page, the largest branch first."),
)
TRACE = _component(
    "Trace",
    "A summary of a trace; or if path or branch was given, that part of it.",
    _one_of(_TRACE_SUMMARY, _TRACE_PATH, _TRACE_BRANCH),
)
_NO_PATH = _object("NoPath", "No path leads to the node that was asked for.", _CAUSE, _TRACED_EVENTS, _CAVEATS)
TRACE_ERROR = _component("TraceError", "The reason why there is no trace, or no path.", _one_of(ERROR, _NO_PATH))
TRACE_CSV = _component("TraceCsv", "All rows of a trace or a path, under a header.", _TEXT)

# Searches and queries.
NODES = _object(
    "Nodes",
    "A page of the node ids that hold some text.",
    _required("contains", _TEXT, "The text that was searched for."),
    _TOTAL,
    _OFFSET,
    _required("nodes", _array(_NODE), "The id itself, then those that begin with the text, the shorter first."),
)
_SOURCE = _required("source", _NODE, "Who sends.")
_TARGET = _required("target", _NODE, "Who receives.")
_START_AND_END = (
    _required("time", _TIME, "When it starts."),
    _required("end", _or_null(_TIME), "When it ends. Null if it is still going on."),
)
_QUERY_ROW = _one_of(
    _object("EventRow", "An event in a slice. Stays give their meetings or moves.", _SOURCE, _TARGET, *_START_AND_END),
    _object("EdgeRow", "An edge, from aggregate or a query of the edges that changed.", _SOURCE, _TARGET),
    _object("NeighborRow", "A row of neighbors or reverse-neighbors.", _required("node", _NODE, "The neighbour.")),
    _object("HasEdgeRow", "The row of has-edge.", _required("active", _BOOLEAN, "Whether the edge is active.")),
    _object("ActivationRow", "The row of next-activation.", _required("time", _TIME, "When the edge is next active.")),
)
QUERY_PAGE = _object(
    "QueryPage",
    "A page of a slice or a temporal query.",
    _TOTAL,
    _OFFSET,
    _required("rows", _array(_QUERY_ROW), "The rows on this page. Their kind depends on the query."),
    _COMPLETE,
    _ANY_CAVEATS,
)

# Watches and alerts.
_WATCH_REACH_FIELDS = (
    _required("name", _TEXT, "The watch's name."),
    _required("reach", _COUNT, "How many nodes it could have reached, seeds included."),
    _required("complete", _BOOLEAN, "False if history that it needed was gone. The reach is then a lower bound."),
)
WATCH_STATUS = _object(
    "WatchStatus",
    "A watch as it was put, with its reach.",
    *_WATCH_REACH_FIELDS,
    _required("nodes", _array(_NODE), "The seeds."),
    _optional("since", _TIME, "When the seeds begin to hold it, if that was given."),
    _optional("limit", _COUNT, "The reach above which it raises an alert, if that was given."),
    _optional("targets", _array(_NODE), "The nodes for which it raises an alert, if those were given."),
    _required("reached", _array(_NODE), "The targets that it could have reached."),
    _required("unseen", _array(_NODE), "Its nodes and targets that have had no event. They may be mistyped."),
    _optional("suggestions", _map(_array(_NODE)), "Known ids that are like each unseen one. A list leaves this out."),
    _ANY_CAVEATS,
)
WATCHES = _component("Watches", "All watches, in order of name.", _array(WATCH_STATUS))
_WATCH_REACH = _object(
    "WatchReach",
    "The reach of a watch.",
    *_WATCH_REACH_FIELDS,
    _required("reached", _COUNT, "How many of its targets it could have reached."),
    _required("unseen", _COUNT, "How many of its nodes and targets have had no event."),
)
DELETED_WATCH = _object("DeletedWatch", "A watch that was deleted.", _required("deleted", _TEXT, "Its name."))
_ALERT_FIELDS = (
    _required("id", _TEXT, "Its id, which stays the same if it is delivered again."),
    _required("watch", _TEXT, "The name of the watch that raised it."),
    _required("kind", _enum("target", "limit"), "Whether a target was reached, or the limit exceeded."),
    _required("node", _NODE, "The target, or the node with which the reach exceeded the limit."),
    _required("time", _or_null(_TIME), "The arrival at that node. Null if it has held it from the beginning."),
    _required("path", _array(_NODE), "The nodes from a seed to that node."),
    _required("acknowledged", _BOOLEAN, "Whether someone has marked it as seen."),
    _required("withdrawn", _BOOLEAN, "Whether it rested on an event that no longer counts."),
    _optional("watch_state", _enum("deleted", "replaced"), "What became of its watch, unless that still stands."),
)
ALERT = _object("Alert", "A notice that a watch could have reached a target, or exceeds its limit.", *_ALERT_FIELDS)
ALERTS = _component("Alerts", "The latest alerts, oldest first.", _array(ALERT))
ALERT_WITH_TIMES = _object(
    "AlertWithTimes",
    "An alert, with the time of each step of its path.",
    *_ALERT_FIELDS,
    _required("times", _array(_or_null(_TIME)), "The arrival at each node of the path. Null stands for the beginning."),
)

# The health of the service.
_SOURCE_STATUS = _object(
    "SourceStatus",
    "The health of a source.",
    _required("name", _TEXT, "The source's name."),
    _required("reachable", _BOOLEAN, "False while its Kafka brokers do not answer."),
    _required("lag", _or_null(_COUNT), "How many records are not yet read. Null unless it is a Kafka source."),
)
_ALERTS_STATUS = _object(
    "AlertsStatus",
    "How the delivery of alerts is going.",
    _required("raised", _COUNT, "How many alerts the run has raised."),
    _required("waiting", _COUNT, "How many are not yet delivered."),
    _required("failures", _COUNT, "How many tries to deliver have failed in this process."),
    _required("problem", _or_null(_TEXT), "Why alerts are not delivered just now. Null if they are."),
    _required("open", _COUNT, "How many of the kept alerts are neither acknowledged nor withdrawn."),
    _required("withdrawn", _COUNT, "How many have been withdrawn."),
)
_HELD_EVENT = _object(
    "HeldEvent",
    "An event far ahead, which waits for later events to confirm its clock.",
    _required("origin", _TEXT, "Where it came from."),
    _SOURCE,
    _TARGET,
    _required("time", _TIME, "When it starts."),
    _required("counts", _BOOLEAN, "Whether answers count it meanwhile."),
)
STATUS = _object(
    "Status",
    "The pipeline's health. Counts of events are totals of the whole run.",
    _required("ready", _BOOLEAN, "Whether the state is restored and events are taken."),
    _required("rule", _TEXT, "The spreading rule, in words."),
    _required("method", _METHOD, "The run's method."),
    _required("window", _or_null(_TEXT), "The length of the window. Null without one."),
    _required("every", _or_null(_TEXT), "The time between periodic snapshots. Null without them."),
    _required("dates", _BOOLEAN, "Whether times are dates."),
    _required("unit", _TEXT, "The unit of times that are numbers, such as s or ms."),
    _required("events", _COUNT, "How many readable events have come, late ones too."),
    _required("late", _COUNT, "How many events were set aside for being late."),
    _required("rejected", _COUNT, "How many records were set aside for another reason."),
    _required("rejected_by_reason", _map(_COUNT), "The same count, by reason."),
    _required("watermark", _or_null(_TIME), "The time through which events have been released. Null at first."),
    _required("buffered", _COUNT, "How many events wait for the watermark."),
    _required("store_events", _COUNT, "How many events are in the history."),
    _required("store_bytes", _COUNT, "The memory of the history."),
    _required("memory_bytes", _COUNT, "The memory of the matrices, the history and the buffer."),
    _required("memory_budget_bytes", _COUNT, "The memory budget."),
    _required("checkpoints", _BOOLEAN, "Whether the run has a state folder."),
    _required("last_checkpoint", _or_null(_NUMBER), "Its Unix time, or the start before any. Null without a folder."),
    _required("now", _NUMBER, "The Unix time of this answer."),
    _required("sources", _array(_SOURCE_STATUS), "The health of each source."),
    _required("kept_late", _COUNT, "How many late events count."),
    _required("repairs", _COUNT, "How often the state was brought up to date for late events."),
    _required("watches", _COUNT, "How many watches there are."),
    _required("alerts", _ALERTS_STATUS, "How the delivery of alerts is going."),
    _required("timezone", _TEXT, "The zone in which a date without one is read."),
    _required("held", _array(_HELD_EVENT), "The events that wait for a vote on their clock."),
)
LIVENESS = _object("Liveness", "The process serves.", _required("status", _enum("ok"), "Always ok."))
READINESS = _object("Readiness", "Events are taken.", _required("status", _enum("ready"), "Always ready."))
METRICS = _component("Metrics", "Metrics in Prometheus's text format.", _TEXT)
OPENAPI_DOCUMENT = _object(
    "OpenApiDocument",
    "This document, as the OpenAPI Specification defines it.",
    _required("openapi", _TEXT, "The version of the specification."),
    _required("info", _map(_TEXT), "The title and the version of the service."),
    _required("paths", _map({"type": "object"}), "The operations of each path."),
    _required("components", _map({"type": "object"}), "The named schemas, responses and security schemes."),
    _required("security", _array({"type": "object"}), "The ways in which a client may authenticate."),
)


def _stream_event(event: str, data: Schema, description: str) -> Schema:
    """Add one kind of server-sent event, and return a reference to it."""
    return _object(
        f"{event.title().replace('_', '')}Event",
        description,
        _required("event", _enum(event), "The value of its event line."),
        _required("data", data, "The JSON of its data line."),
    )


STREAM_EVENT = _component(
    "StreamEvent",
    "One of the server-sent events that follow each other in the stream, with its two lines shown as an object.",
    _one_of(
        _stream_event("now", SNAPSHOT, "The current snapshot: sent at first, and then when it changes."),
        _stream_event("snapshot", SNAPSHOT, "A snapshot that the run has just published."),
        _stream_event("point", _POINT, "A new point of the timeline."),
        _stream_event("status", STATUS, "The pipeline's health: sent at first, and then each second."),
        _stream_event("watches", _array(_WATCH_REACH), "The reach of every watch, sent when any has changed."),
        _stream_event("alert", ALERT, "An alert that has just been raised."),
        _stream_event("alert_changed", ALERT, "An alert that has just been acknowledged or withdrawn."),
    ),
)
