// A trace's curve, its main carriers and its table.
"use strict";

const PAGE_ROWS = 200;

const arrivals = {
  chart: new Chart($("curve"), 170),
  count: 0,
  turn: 0,

  // `pick(node)` follows a click, and `page(offset)` gives further rows of the same trace.
  start({ pick, page }) {
    Object.assign(this, { pick, page });
    $("more").onclick = () => this.more();
    useArrowKeys($("arrivals"));
  },

  clear() {
    this.turn++;
    this.count = 0;
    $("arrivals").replaceChildren();
    rankings.get($("carriers"))?.replace([]);
  },

  show(answer, backward) {
    setText($("when"), backward ? "Had to hold it before" : "Arrival");
    setText($("via"), backward ? "Next" : "From");
    this.showCurve(answer.curve, backward);
    this.showCarriers(answer, backward);
    $("arrivals").closest(".scroll").scrollTop = 0;
    this.addRows(answer);
  },

  showCurve(points, backward) {
    setText($("curve-title"), backward ? "Nodes that could still reach it" : "Nodes it could have reached");
    const curve = backward ? [...points].reverse() : points;
    const values = curve.map(({ reached }) => reached);
    const paths = uPlot.paths.stepped({ align: backward ? -1 : 1 });
    this.chart.shape = null; // another spread starts without the last one's zoom
    this.chart.overTime(curve.map(({ time }) => time), [{ label: "nodes", colour: "accent", filled: true, values, paths }]);
  },

  showCarriers({ carriers, total }, backward) {
    const entries = carriers.map(({ node, passed_to, downstream }) => ({
      node,
      value: downstream,
      hint: `could have ${backward ? "had it directly from" : "passed it directly to"} ${counted(passed_to, "node")}`,
    }));
    setText($("carriers-note"), backward ? "nodes upstream" : "nodes downstream");
    $("carriers").dataset.empty = "None: every path is one hop.";
    showRanking($("carriers"), entries, total - 1, this.pick);
  },

  addRows({ rows, total, last }) {
    this.count += rows.length;
    for (const row of rows) {
      const time = row.arrival ?? row.deadline;
      const line = element(
        "tr",
        { onclick: () => this.pick(row.node) },
        element("td", {}, element("button", { className: "link" }, nodeName(row.node))),
        element("td", { title: String(time ?? "") }, clock.text(time)),
        element("td", {}, nodeName(row.via || "–"), row.place ? ` in ${row.place}` : ""),
        element("td", { className: "number" }, number(row.hops)),
      );
      line.dataset.node = row.node;
      $("arrivals").append(line);
    }
    setText($("shown"), `${number(this.count)} of ${counted(total, "node")}. Pick one to see its path.`);
    $("more").hidden = Boolean(last) || this.count >= total;
  },

  async more() {
    const { turn, count } = this;
    const answer = await this.page(count);
    if (!answer || turn !== this.turn || count !== this.count) return;
    this.addRows(answer);
    $("arrivals").children[count]?.querySelector("button").focus();
  },
};
