// Shows the data that a report carries, in place of a service.
"use strict";

const PAGE_ROWS = 200;
const report = parseJson($("data").textContent);
const spreads = new Map(Object.entries(report.spreads));

spread.start({
  has: (node) => spreads.has(node),

  async rows({ node }, offset) {
    if (!spreads.has(node)) throw new Error("This report does not hold that node's spread. Use timereach trace to see it.");
    const answer = spreads.get(node);
    return { ...answer, rows: answer.rows.slice(offset, offset + PAGE_ROWS), last: offset + PAGE_ROWS >= answer.rows.length };
  },

  async path({ node: seed }, node) {
    // Under a limit on waiting or on hops, a path may need a later arrival than the first, and only first ones are listed.
    if (/ at most /.test(report.about.rule)) throw new Error("With a limit on waiting or hops, use timereach trace --path to see a path.");
    const rows = new Map(spreads.get(seed).rows.map((row) => [row.node, row]));
    const path = [rows.get(node)];
    while (path[0]?.hops && path.length <= rows.size) path.unshift(rows.get(path[0].via));
    if (path[0]?.hops !== 0) throw new Error("This path goes beyond the rows in this report. Use timereach trace --path to see it.");
    return path;
  },
});

document.title = `${report.about.title} · timereach`;
setText($("title"), report.about.title);
showAbout(report.about);
showSnapshot(report.final);
showTimeline(report.timeline, report.final);
$("watch-card").hidden = !report.final.watch?.length;

const first = report.final.top?.[0]?.node ?? spreads.keys().next().value;
spread.fromAddress();
if (!spread.query && spreads.has(first)) spread.show({ node: first, backward: false });
