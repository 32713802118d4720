// One node's spread. `source` is the service or a report's data: {rows(query, offset), path(query, node), has(node)}.
"use strict";

const spread = {
  source: null,
  query: null,
  rows: [],
  target: null,
  turn: 0, // an answer to an earlier question is dropped
  suggested: "",
  chart: new Chart($("curve"), 200),

  start(source) {
    this.source = source;
    $("search").onsubmit = (event) => {
      event.preventDefault();
      if ($("node").value.trim()) this.pick($("node").value.trim());
    };
    $("refresh").onclick = () => this.show(this.query, this.target);
    $("follow").onclick = () => this.pick(this.target);
    $("more").onclick = () => this.more();
    $("direction")?.addEventListener("change", () => this.query && this.pick(this.query.node));
    addEventListener("hashchange", () => this.fromAddress());
  },

  // The address holds the question, so that it can be shared and Back works.
  pick(node) {
    const query = new URLSearchParams({ node, ...($("direction")?.value === "backwards" && { backward: true }) });
    if (location.hash === `#${query}`) this.fromAddress();
    else location.hash = query;
    const { top } = $("spread").getBoundingClientRect();
    if (top < 0 || top > innerHeight - 200) $("spread").scrollIntoView({ behavior: "smooth" });
  },

  fromAddress() {
    const asked = new URLSearchParams(location.hash.slice(1));
    if (asked.has("node")) this.show({ node: asked.get("node"), backward: asked.has("backward") && Boolean($("direction")) });
  },

  suggest(nodes) {
    const key = JSON.stringify([...new Set(nodes)].sort());
    if (key !== this.suggested) $("known").replaceChildren(...JSON.parse(key).map((value) => element("option", { value })));
    this.suggested = key;
    this.mark("#top li, #watch li", this.query?.node);
  },

  mark(selector, node) {
    for (const row of document.querySelectorAll(selector)) {
      (row.tagName === "LI" ? row.firstChild : row).setAttribute("aria-current", row.dataset.node === node);
    }
  },

  // A trace is costly and would move under the reader, so it is renewed only on request.
  outdate() {
    $("refresh").hidden = this.query === null;
  },

  async show(query, target = null) {
    const turn = ++this.turn;
    Object.assign(this, { query, target: null });
    $("node").value = query.node;
    if ($("direction")) $("direction").value = query.backward ? "backwards" : "forwards";
    $("spread-title").replaceChildren(query.backward ? "Who could have reached " : "Spread from ", nodeName(query.node));
    this.mark("#top li, #watch li", query.node);
    $("refresh").hidden = true;
    setText($("spread-note"), "Tracing…");
    try {
      const answer = await this.source.rows(query, 0);
      if (turn !== this.turn) return;
      this.draw(answer);
      if (target !== null) this.showPath(target);
    } catch (error) {
      if (turn !== this.turn) return;
      $("spread-body").hidden = true;
      setText($("spread-note"), error.message);
    }
  },

  draw(answer) {
    const { backward } = this.query;
    const others = counted(Math.max(answer.total - 1, 0), "other node");
    const evicted = answer.complete === false ? " Older history was evicted, so there may be more." : "";
    setText($("spread-note"), (backward ? `${others} could have reached it.` : `It reached ${others}.`) + evicted);
    $("spread-body").hidden = answer.total < 2;
    $("path-box").hidden = true;
    if (answer.total < 2) return;
    setText($("curve-title"), backward ? "Nodes that could still reach it" : "Nodes reached so far");
    setText($("carriers-note"), backward ? "nodes upstream" : "nodes downstream");
    setText($("when"), backward ? "Had to hold it before" : "Arrival");
    setText($("via"), backward ? "Next" : "From");

    const { positions } = clock.axis(answer.curve.map(({ time }) => time));
    const curve = positions[0] > positions.at(-1) ? [...answer.curve].reverse() : answer.curve;
    const values = curve.map(({ reached }) => reached);
    const paths = uPlot.paths.stepped({ align: backward ? -1 : 1 });
    this.chart.shape = null; // another spread starts without the last one's zoom
    this.chart.overTime(curve.map(({ time }) => time), [{ label: "nodes", colour: "accent", filled: true, values, paths }]);

    const carriers = answer.carriers.map(({ node, passed_to, downstream }) => ({
      node,
      value: downstream,
      hint: `${backward ? "had it directly from" : "passed it directly to"} ${counted(passed_to, "node")}`,
    }));
    $("carriers").dataset.empty = "None: every path is one hop.";
    showRanking($("carriers"), carriers, answer.total - 1, (node) => this.showPath(node));
    this.mark("#carriers li", null);
    this.rows = [];
    $("arrivals").replaceChildren();
    $("arrivals").closest(".scroll").scrollTop = 0;
    this.addRows(answer);
  },

  addRows({ rows, total, last }) {
    this.rows.push(...rows);
    for (const row of rows) {
      const time = row.arrival ?? row.deadline;
      const line = element(
        "tr",
        { onclick: () => this.showPath(row.node) },
        element("td", {}, element("button", { className: "link" }, nodeName(row.node))),
        element("td", { title: String(time ?? "") }, clock.text(time)),
        element("td", {}, nodeName(row.via || "–"), row.place ? ` in ${row.place}` : ""),
        element("td", { className: "number" }, number(row.hops)),
      );
      line.dataset.node = row.node;
      $("arrivals").append(line);
    }
    setText($("shown"), `${number(this.rows.length)} of ${counted(total, "node")}. Pick one to see its path.`);
    $("more").hidden = Boolean(last) || this.rows.length >= total;
  },

  async more() {
    const turn = this.turn;
    $("more").hidden = true;
    try {
      const answer = await this.source.rows(this.query, this.rows.length);
      if (turn === this.turn) this.addRows(answer);
    } catch (error) {
      if (turn !== this.turn) return;
      setText($("shown"), error.message);
      $("more").hidden = false;
    }
  },

  async showPath(node) {
    const { turn, query } = this;
    this.target = node;
    const step = (row) => {
      const when = row.hops ? (query.backward ? "before " : "") + clock.text(row.arrival ?? row.deadline) : "";
      return element("li", {}, element("div", {}, nodeName(row.node), element("small", {}, when)));
    };
    const steps = await this.source.path(query, node).then(
      (rows) => rows.map(step),
      (error) => [element("li", { className: "muted" }, error.message)],
    );
    if (turn !== this.turn || node !== this.target) return;
    $("path-title").replaceChildren(query.backward ? "Path from " : "Path to ", nodeName(node));
    $("path").replaceChildren(...steps);
    $("follow").hidden = node === query.node || !this.source.has(node);
    $("path-box").hidden = false;
    this.mark("#carriers li, #arrivals tr", node);
  },
};
