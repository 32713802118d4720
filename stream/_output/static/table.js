// A trace's table, which can be sorted and filtered. Its source does both, since the page holds only some of the rows.
"use strict";

const PAGE_ROWS = 200;
const AS_GIVEN = { sort: "", descending: false, contains: "" };

// Each column has the `key` of its rows' field, a `title`, the `cell` for a row, and perhaps a `meaning`.
function tableColumns(rows, backward) {
  const key = backward ? "deadline" : "arrival";
  const time = (row) => element("td", { className: "when", title: String(row[key] ?? "") }, clock.text(row[key]));
  const name = (field) => (row) => element("td", {}, nodeName(row[field] || "–"));
  const count = (field) => (row) => element("td", { className: "number" }, number(row[field]));
  const event = (row) => {
    const text = describeEvent(row) || (row.via ? `at ${clock.text(row.event_time)}` : "–");
    return element("td", { className: "event" }, text.replace(" to ", "\nto "));
  };
  return [
    { key: "node", title: "Node", cell: (row) => element("td", {}, element("button", { className: "link" }, nodeName(row.node))) },
    { key, title: `${backward ? "Had to hold it before" : "Earliest arrival"}${clock.zoneLabel()}`, cell: time },
    { key: "via", title: backward ? "Next node" : "Came from", cell: name("via") },
    { key: "hops", title: "Hops", cell: count("hops"), isNumber: true, meaning: "the events on the path that is shown" },
    {
      key: "fewest_hops",
      title: "Fewest hops",
      cell: count("fewest_hops"),
      isNumber: true,
      meaning: `the least on any path, which may ${backward ? "have to leave earlier" : "arrive later"}`,
    },
    "place" in rows[0] && { key: "place", title: "Place", cell: name("place") },
    rows.some(describeEvent) && { key: "event_time", title: "place" in rows[0] ? "They met" : "Their event", cell: event },
  ].filter(Boolean);
}

const table = {
  order: AS_GIVEN,
  columns: [],
  rows: [],
  answer: null, // the last one, with its counts
  turn: 0, // an answer for another order or another trace is dropped

  // `pick(node)` follows a click. `page(offset, order)` gives rows of the same trace, or null.
  start({ pick, page }) {
    Object.assign(this, { pick, page });
    $("more").onclick = () => this.more();
    $("row-filter").oninput = () => this.reorder({ contains: $("row-filter").value.trim() }, TYPING_MS);
    useArrowKeys($("arrivals"));
    useArrowKeys($("columns"));
  },

  clear({ keepsOrder }) {
    this.turn++;
    if (!keepsOrder) this.setOrder(AS_GIVEN);
    this.rows = [];
    this.answer = null;
    $("arrivals").replaceChildren();
  },

  setOrder(order) {
    this.order = order;
    $("row-filter").value = order.contains;
  },

  show(summary, backward) {
    this.setColumns(tableColumns(summary.rows, backward));
    if (this.order.sort || this.order.contains) this.reorder({});
    else this.setRows(summary);
  },

  save() {
    const { order, columns, rows, answer } = this;
    return { order, columns, rows, answer, scrolled: [$("table-box").scrollLeft, $("table-box").scrollTop] };
  },

  restore({ order, columns, rows, answer, scrolled }) {
    this.setOrder(order);
    this.setColumns(columns);
    if (answer === null) return this.reorder({});
    this.setRows({ ...answer, rows });
    $("table-box").scrollTo(...scrolled);
  },

  setColumns(columns) {
    this.columns = columns;
    const heading = ({ key, title, isNumber }) => {
      const onclick = () => this.reorder({ sort: key, descending: this.order.sort === key && !this.order.descending });
      return element("th", { className: isNumber ? "number" : "", scope: "col" }, element("button", { onclick }, title));
    };
    $("columns").replaceChildren(...columns.map(heading));
    setText($("meanings"), columns.filter(({ meaning }) => meaning).map(({ title, meaning }) => `${title}: ${meaning}.`).join(" "));
  },

  async reorder(change, delay = 0) {
    const turn = ++this.turn;
    this.order = { ...this.order, ...change };
    this.answer = null;
    await new Promise((resolve) => setTimeout(resolve, delay));
    const answer = turn === this.turn && (await this.page(0, this.order));
    if (answer && turn === this.turn) this.setRows(answer);
  },

  setRows(answer) {
    const { sort, descending } = this.order;
    this.columns.forEach(({ key }, at) => ($("columns").children[at].ariaSort = key !== sort ? null : descending ? "descending" : "ascending"));
    this.rows = [];
    $("arrivals").replaceChildren();
    $("table-box").scrollTop = 0;
    this.addRows(answer);
  },

  // An answer that is `partial` is about only the first so many rows of the trace.
  addRows(answer) {
    const { rows, total, matching, partial } = answer;
    this.answer = answer;
    this.rows = [...this.rows, ...rows];
    for (const row of rows) {
      const line = element("tr", { onclick: () => this.pick(row.node) }, ...this.columns.map(({ cell }) => cell(row)));
      line.dataset.node = row.node;
      $("arrivals").append(line);
    }
    this.mark(this.marked);
    const available = matching ?? partial ?? total;
    const of = this.order.contains ? `${counted(available, "node")} whose id holds that` : `${counted(total, "node")}, with the seeds`;
    const cut = partial ? ` This report holds only the first ${number(partial)} rows, and sorts and searches only those.` : "";
    setText($("shown"), (available ? `${number(this.rows.length)} of ${of}.` : "No id in this table holds that.") + cut);
    $("more").hidden = this.rows.length >= available;
  },

  mark(node) {
    this.marked = node;
    markRows("#arrivals tr", [node]);
  },

  async more() {
    const { turn, rows } = this;
    const answer = this.answer && (await this.page(rows.length, this.order));
    if (!answer || turn !== this.turn || rows !== this.rows) return;
    this.addRows(answer);
    $("arrivals").children[rows.length]?.querySelector("button").focus();
  },
};
