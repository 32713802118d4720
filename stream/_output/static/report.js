// Shows the data that a report carries, in place of a service.
"use strict";

const report = parseJson($("data").textContent);
const spreads = new Map(Object.entries(report.spreads));
const firstNode = [report.final.top?.[0]?.node, ...spreads.keys()].find((node) => spreads.has(node));

async function searchAmong(ids, part, limit) {
  const found = ids.filter((id) => id.toLowerCase().includes(part.toLowerCase()));
  found.sort((one, other) => one.length - other.length);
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
  if (!rows.has(node) && answer.rows.length === answer.total) return { rows: [], isKnown: true };
  // Such a path may need a later arrival than the first, and only first ones are listed.
  if (/ at most /.test(report.about.rule)) throw new Error("With a waiting limit or a hop limit, use timereach trace --path to see a path.");
  const path = [rows.get(node)];
  while (path[0]?.via && path.length <= rows.size) path.unshift(rows.get(path[0].via));
  if (!path[0]) throw new Error("This goes beyond the rows in this report. Use timereach trace --path to see it.");
  return { rows: path, tree: path };
}

document.title = `${report.about.title} · timereach`;
setText($("title"), report.about.title);
setText($("follow"), "See its own spread, from the beginning");
showAbout(report.about);
showSnapshot(report.final);
showTimeline(report.timeline, report.final);

spread.start({
  isLive: false,
  has: (node) => spreads.has(node),
  search: (part, limit) => searchAmong([...spreads.keys()], part, limit),
  searchReached: (part, limit) => searchAmong([...rowsByNode(spread.trace?.summary ?? { rows: [], tree: [] }).keys()], part, limit),

  view({ question, path }) {
    const node = question?.nodes[0] ?? firstNode;
    return { question: node === undefined ? null : { nodes: [node] }, path, alert: null };
  },

  async trace({ nodes: [seed] }) {
    if (!spreads.has(seed)) throw new Error("This report does not hold that node's spread. Use timereach trace to see it.");
    const answer = spreads.get(seed);
    const page = (offset) => ({ ...answer, rows: answer.rows.slice(offset, offset + PAGE_ROWS), last: offset + PAGE_ROWS >= answer.rows.length });
    return { summary: page(0), page, path: async (node) => reportedPath(answer, node) };
  },
});
