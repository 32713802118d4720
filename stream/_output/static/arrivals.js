// A trace's curve and its main carriers.
"use strict";

const arrivals = {
  chart: new Chart($("curve"), 180, "nodes, with the seeds"),

  // `pick(node)` follows a click.
  start({ pick }) {
    this.pick = pick;
  },

  clear() {
    rankings.get($("carriers"))?.replace([]);
  },

  show(answer, backward) {
    this.showCurve(answer.curve, backward);
    this.showCarriers(answer, backward);
  },

  showCurve(points, backward) {
    setText($("curve-title"), backward ? "Nodes that could still reach it" : "Nodes it could have reached");
    const curve = backward ? [...points].reverse() : points;
    const values = curve.map(({ reached }) => reached);
    const paths = uPlot.paths.stepped({ align: backward ? -1 : 1 });
    this.chart.shape = null; // another spread starts without the last one's zoom
    this.chart.overTime(curve.map(({ time }) => time), [{ label: "nodes", colour: "accent", filled: true, values, paths }]);
  },

  showCarriers({ carriers, total, seeds }, backward) {
    const entries = carriers.map(({ node, passed_to, downstream }) => ({
      node,
      value: downstream,
      hint: `could have ${backward ? "had it directly from" : "passed it directly to"} ${counted(passed_to, "node")}`,
    }));
    setText($("carriers-note"), backward ? "nodes upstream" : "nodes downstream");
    $("carriers").dataset.empty = "None: every path is one hop.";
    showRanking($("carriers"), entries, total - seeds, this.pick);
  },
};
