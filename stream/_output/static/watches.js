// The list of watches.
"use strict";

const WATCHES_SHOWN = 100;
const WATCHES_WITHOUT_SEARCH = 5;
const RELOAD_MS = 3000; // the whole list can be large, so what the stream does not tell is fetched no more often

const watches = {
  byName: new Map(),
  turn: 0,
  timer: null,
  problem: "",

  start() {
    this.list = new SteadyList($("watches"), { key: ({ name }) => name, make: (watch) => this.makeRow(watch), fill: fillWatchRow });
    $("watch-filter").oninput = () => this.list.replace(this.shown());
    $("new-watch").onclick = () => watchForm.open({ nodes: [] });
    $("make-watch").onclick = () => watchForm.openFor(spread.question);
    watchForm.start();
  },

  async load() {
    const turn = ++this.turn;
    const all = await get("watches").catch((error) => error);
    if (turn !== this.turn) return;
    this.problem = all instanceof Error ? all.message : "";
    if (!this.problem) this.byName = new Map(all.map((watch) => [watch.name, watch]));
    this.list.show(this.shown());
  },

  loadSoon() {
    this.timer ??= setTimeout(() => {
      this.timer = null;
      this.load();
    }, RELOAD_MS);
  },

  // The stream tells only names and reach. Someone else may have changed the rest.
  update(brief) {
    const sameNames = brief.length === this.byName.size && brief.every(({ name }) => this.byName.has(name));
    if (!sameNames) return this.load();
    brief.forEach((watch) => Object.assign(this.byName.get(watch.name), watch));
    this.list.show(this.shown());
    this.loadSoon();
  },

  noteAlert({ watch: name, kind, node }) {
    const watch = this.byName.get(name);
    if (kind !== "target" || !watch?.targets?.includes(node) || watch.reached.includes(node)) return;
    watch.reached.push(node);
    this.list.show(this.shown());
  },

  forget(name) {
    this.byName.delete(name);
    this.list.replace(this.shown());
  },

  // The watches that match the search. It also renews the words around the list.
  shown() {
    const part = $("watch-filter").value.trim().toLowerCase();
    const found = [...this.byName.values()].filter(({ name }) => name.toLowerCase().includes(part));
    $("watch-search").hidden = this.byName.size <= WATCHES_WITHOUT_SEARCH && !part;
    $("watches").dataset.empty = part ? "No name holds that." : "None yet. Trace a node, and choose Watch this.";
    const cut = found.length > WATCHES_SHOWN ? `The first ${WATCHES_SHOWN} of ${number(found.length)}.` : "";
    setText($("watches-note"), this.problem || cut);
    return found.slice(0, WATCHES_SHOWN);
  },

  makeRow({ name }) {
    // Fetched anew, so that a change by someone else is neither missed nor undone.
    const withWatch = (use) => () => get(watchRoute(name)).then(use, (error) => setText($("watches-note"), error.message));
    const trace = ({ nodes, since }) => spread.open({ nodes: nodes.map(String), from: String(since ?? "") });
    const entry = element(
      "button",
      { className: "entry", title: name, onclick: withWatch(trace) },
      element("span", { className: "line" }, nodeName(name), element("span", { className: "reach" })),
      element("span", { className: "meter" }),
      element("small", {}),
      element("small", {}),
    );
    const change = withWatch((watch) => watchForm.open(watch));
    return element("li", {}, entry, element("button", { className: "link", ariaLabel: `Edit ${name}`, onclick: change }, "Edit"));
  },
};

const watchRoute = (name) => `watches/${encodeURIComponent(name)}`;

function fillWatchRow(row, { nodes, since, limit, targets, reach, reached, complete }) {
  const [line, meter, origin, state] = row.firstChild.children;
  const hasLimit = limit != null;
  setText(line.lastChild, hasLimit ? `${number(reach)} of ${number(limit)}` : number(reach));
  line.lastChild.classList.toggle("bad", hasLimit && reach > limit);
  meter.hidden = !hasLimit;
  meter.classList.toggle("bad", reach > limit);
  meter.style.setProperty("--share", `${100 * Math.min(reach / Math.max(limit, 1), 1)}%`);
  setText(origin, `${counted(nodes.length, "node")} since ${since == null ? "the beginning" : clock.given(String(since))}`);
  const found = targets?.length ? `Could have reached ${number(reached.length)} of ${counted(targets.length, "target")}.` : "";
  const evicted = complete ? "" : "Some history was gone, so it may reach more.";
  setText(state, `${found} ${evicted}`.trim());
  state.className = reached?.length ? "bad" : complete ? "" : "warn";
}
