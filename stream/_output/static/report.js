// Shows the data that a report carries, in place of a service.
"use strict";

const report = parseJson($("data").textContent);
const spreads = new Map(Object.entries(report.spreads));
const firstNode = [report.final.top?.[0]?.node, ...spreads.keys()].find((node) => spreads.has(node));
const knownNodes = report.nodes && new Set(report.nodes); // null if they are too many for a report

const holds = (id, part) => id.toLowerCase().includes(part.toLowerCase());

async function searchAmong(ids, part, limit) {
  const found = ids.filter((id) => holds(id, part)).sort((one, other) => one.length - other.length);
  return { nodes: found.slice(0, limit), total: found.length, note: found.length ? undefined : "No id in this report holds that." };
}

// The rows of a report's trace by node, each with its step. The tree has some that lie beyond the table's.
function rowsByNode({ rows, tree: steps }) {
  const nodes = new Map(steps.map(({ step, node }) => [step, node]));
  const ofTree = steps.map(({ step, parent, node, time }) => ({ step, node, arrival: time, via: nodes.get(parent) }));
  return new Map([...ofTree, ...rows.map((row, step) => ({ ...row, step }))].map((row) => [row.node, row]));
}

function reportedPath(answer, node) {
  const rows = rowsByNode(answer);
  if (!rows.has(node) && knownNodes && !knownNodes.has(node)) {
    const near = report.nodes.find((id) => holds(id, node));
    return { unseen: `No event that this report covers has that id. ${near ? `Did you mean '${near}'?` : "Check it: an id is text as written."}` };
  }
  if (!rows.has(node) && answer.rows.length === answer.total) {
    const unchecked = knownNodes ? [] : ["This report does not list all ids, so this one may be mistyped."];
    return { caveats: [...answer.caveats, ...unchecked] };
  }
  // Such a path may need a later arrival than the first, and only first ones are listed.
  if (/ at most /.test(report.about.rule)) throw new Error("With a waiting limit or a hop limit, use timereach trace --path to see a path.");
  const path = [rows.get(node)];
  while (path[0]?.via && path.length <= rows.size) path.unshift(rows.get(path[0].via));
  if (!path[0]) throw new Error("This goes beyond the rows in this report. Use timereach trace --path to see it.");
  return { rows: path, tree: path };
}

// What is missing comes first.
function compareCells(column, one, other) {
  if (one == null || other == null) return (other == null) - (one == null);
  if (["arrival", "event_time"].includes(column)) return clock.isBefore(other, one) - clock.isBefore(one, other);
  return typeof one === "number" ? one - other : one.localeCompare(other, "en", { numeric: true });
}

function reportedPage(answer, offset, { sort, descending, contains }) {
  const rows = answer.rows.filter(({ node }) => holds(node, contains));
  if (sort) rows.sort((one, other) => compareCells(sort, one[sort], other[sort]) * (descending ? -1 : 1));
  const partial = answer.rows.length < answer.total ? answer.rows.length : undefined;
  return { ...answer, rows: rows.slice(offset, offset + PAGE_ROWS), matching: rows.length, partial };
}

// A report's traces were made from the events that it covers, and know nothing of the others.
function withCoverage(answer, { window, first, from, caveats }) {
  const windowed = window ? [`Only the window of ${window} counts.`] : [];
  return { ...answer, from: answer.from ?? (window ? first : from), caveats: [...new Set([...caveats, ...windowed, ...answer.caveats])] };
}

function describeCoverage({ first, last, from, to }) {
  const bounds = [from != null && `from ${clock.phrase(from)}`, to != null && `before ${clock.phrase(to)}`].filter(Boolean);
  const interval = bounds.length ? ` The interval is ${bounds.join(", ")}.` : "";
  if (first == null) return `It covers no event.${interval}`;
  return `This report covers events that start from ${clock.phrase(first)} to ${clock.phrase(last)}${clock.zoneLabel()}.${interval}`;
}

document.title = `${report.about.title} · timereach`;
setText($("title"), report.about.title);
setText($("follow"), "See its own spread, from the beginning");
clock.set(report.about, report.final.time);
$("content").hidden = false;
$("views").append($("spread")); // a report is read from the whole to the part
setText($("coverage"), describeCoverage(report.about));
showAbout(report.about);
showSnapshot(report.final);
showTimeline(report.timeline, report.final);

spread.start({
  isLive: false,
  has: (node) => spreads.has(node),
  rule: () => report.about.rule,
  search: (part, limit) => searchAmong([...spreads.keys()], part, limit),
  searchReached: (part, limit) => searchAmong(report.nodes ?? [...rowsByNode(spread.trace?.summary ?? { rows: [], tree: [] }).keys()], part, limit),

  view({ question, path }) {
    const node = question?.nodes[0] ?? firstNode;
    return { question: node === undefined ? null : { nodes: [node] }, path, alert: null };
  },

  async trace({ nodes: [seed] }) {
    if (!spreads.has(seed)) throw new Error("This report does not hold that node's spread. Use timereach trace to see it.");
    const answer = withCoverage(spreads.get(seed), report.about);
    const page = (offset, order) => reportedPage(answer, offset, order);
    return { summary: page(0, AS_GIVEN), page, path: async (node) => reportedPath(answer, node) };
  },
});
