// Shows the view that the address holds: a trace, and a path in it or an alert's.
//
// Its source is the service or a report's data: {isLive, view(view), search(part, limit), searchReached(part, limit),
// has(node), trace(question), alert(id)}. `view` leaves out of a view what the source cannot show.
// A trace is of one moment: {summary, page(offset), path(node), branch(step, offset, limit), csv()}.
"use strict";

const INVITATION = "Search for a node, or pick one from a list, to see whom it could have reached, when, and through whom.";

// The service no longer keeps the moment of a trace.
class Expired extends Error {}

const spread = {
  source: null,
  question: null,
  loading: null, // resolves to the question's trace, or to null if there is none
  trace: null,
  outdated: false,
  turn: 0, // an answer for an earlier view is dropped
  chart: arrivals.chart,

  start(source) {
    this.source = source;
    const pick = (node) => this.go({ question: this.question, path: node });
    const branch = (...page) => this.use(async (trace) => (await trace.branch(...page)).tree);
    questionForm.start(source, (question) => this.go({ question }, { renew: true }));
    tree.start({ pick, branch: source.isLive ? branch : null });
    arrivals.start({ pick, page: (offset) => this.use((trace) => trace.page(offset)) });
    this.startAsking();
    $("refresh").onclick = () => this.fromAddress({ renew: true });
    $("download")?.addEventListener("click", () => this.download());
    addEventListener("hashchange", () => this.fromAddress());
    this.clear(null);
    this.fromAddress();
  },

  // A "no" must not rest on an old trace.
  startAsking() {
    const ask = () => {
      const [node] = this.asked.nodes;
      if (node !== undefined) this.go({ question: this.question, path: node }, { renew: this.outdated });
    };
    this.asked = new NodeField($("asked"), { search: (...part) => this.source.searchReached(...part), picked: ask });
    $("ask").onsubmit = (event) => {
      event.preventDefault();
      ask();
    };
  },

  go(view, options) {
    address.write(view);
    this.fromAddress(options);
  },

  // From elsewhere on the page, which may be far from the trace.
  open(question, alert = null) {
    this.go({ question, alert }, { renew: true });
    $("spread-title").focus({ preventScroll: true });
    const { top } = $("spread").getBoundingClientRect();
    if (top < 0 || top > innerHeight - 300) $("spread").scrollIntoView();
  },

  // A trace is costly and would move under the reader, so it is renewed only on request.
  outdate() {
    this.outdated = this.question !== null;
    $("refresh").hidden = !this.outdated;
  },

  markSeeds() {
    markRows("#top li, #watch li", this.question?.nodes ?? []);
  },

  async fromAddress({ renew = false } = {}) {
    const turn = ++this.turn;
    const { question, path, alert } = this.source.view(address.read());
    dispatchEvent(new CustomEvent("view", { detail: { alert } }));
    if (alert !== null) return this.showAlert(alert, turn);
    if (question === null) return this.clear(null);
    if (renew || !sameQuestion(question, this.question)) this.load(question);
    this.markPath(null);
    this.asked.nodes = path === null ? [] : [path];
    if (path === null) return pathBox.clear();
    pathBox.wait(["Looking for the path of ", nodeName(path), "…"]);
    const trace = await this.loading;
    if (turn !== this.turn) return;
    if (trace === null) pathBox.clear();
    else await this.showPath(trace, path, turn);
  },

  // Nothing of the last trace may stand under the next one's heading.
  clear(question) {
    Object.assign(this, { question, loading: null, trace: null, outdated: false });
    const title = question ? [question.backward ? "Who could have reached " : "Spread from ", ...nodeNames(question.nodes)] : ["Trace a node"];
    $("spread-title").replaceChildren(...title);
    setText($("spread-note"), question ? "Tracing…" : INVITATION);
    for (const id of ["spread-body", "refresh", "actions"]) $(id)?.toggleAttribute("hidden", true);
    $("ask").hidden = question === null;
    setText($("ask-label"), question?.backward ? "Could this node have reached it?" : "Could it have reached this node?");
    questionForm.show(question);
    this.asked.nodes = [];
    pathBox.clear();
    tree.clear();
    arrivals.clear();
    this.markSeeds();
  },

  load(question) {
    // The card keeps its height meanwhile, or the page would scroll.
    $("spread").style.minHeight = `${$("spread").offsetHeight}px`;
    this.clear(question);
    const settle = (trace, note) => {
      if (this.loading !== loading) return null;
      $("spread").style.minHeight = "";
      setText($("spread-note"), note);
      $("ask").hidden = trace === null;
      if (trace) this.draw(trace);
      return trace;
    };
    const loading = this.source.trace(question).then(
      (trace) => settle(trace, describeTrace(question, trace.summary)),
      (error) => settle(null, error.message),
    );
    this.loading = loading;
  },

  draw(trace) {
    const { summary } = trace;
    const { backward } = this.question;
    this.trace = trace;
    if (this.source.isLive) {
      $("actions").hidden = false;
      $("make-watch").hidden = Boolean(backward);
    }
    $("spread-body").hidden = summary.tree.every(({ parent }) => parent === null);
    if ($("spread-body").hidden) return;
    tree.show(summary, backward);
    arrivals.show(summary, backward);
  },

  // What `ask` gets of the trace that is shown; null if it fails, or if another trace has come meanwhile.
  async use(ask) {
    const { trace } = this;
    try {
      const answer = await ask(trace);
      return trace === this.trace ? answer : null;
    } catch (error) {
      if (trace !== this.trace) return null;
      if (error instanceof Expired) await this.renewExpired();
      else setText($("spread-note"), error.message);
      return null;
    }
  },

  async renewExpired() {
    await this.fromAddress({ renew: true });
    if (await this.loading) $("spread-note").append(" The service no longer kept the earlier trace, so this is a new one.");
  },

  async showPath(trace, node, turn) {
    const { question } = this;
    try {
      const path = await trace.path(node);
      if (turn !== this.turn) return;
      if (!path.rows.length) return pathBox.showNoPath(node, path, question.backward, trace.summary.complete);
      const end = path.rows.at(question.backward ? 0 : -1);
      const canFollow = path.rows.length > 1 && this.source.has(node);
      const follow = canFollow ? () => this.follow(node, end.arrival ?? end.deadline) : null;
      pathBox.showPath(node, path, question.backward, follow);
      this.markPath(end.node, path.tree);
    } catch (error) {
      if (turn !== this.turn) return;
      if (error instanceof Expired) await this.renewExpired();
      else pathBox.show({ title: ["The path of ", nodeName(node)], steps: [element("li", { className: "muted" }, error.message)] });
    }
  },

  markPath(node, steps = []) {
    if (this.source.isLive && steps.length > 1) tree.add(steps);
    tree.mark(steps.map(({ step }) => step), node);
    markRows("#carriers li, #arrivals tr", [node]);
  },

  // Goes on from where the spread arrived, so that no path from before then is shown.
  follow(node, time) {
    const bound = this.question.backward ? "to" : "from";
    const onward = time == null || !this.source.isLive ? {} : { [bound]: String(time), onward: true };
    this.open({ ...this.question, nodes: [node], ...onward });
  },

  // An alert has its own path, which holds even if that history is gone. Its seed is traced beside it.
  async showAlert(id, turn) {
    this.clear(null);
    setText($("spread-note"), "Opening the alert…");
    const alert = await this.source.alert(id).catch((error) => error);
    if (turn !== this.turn) return;
    if (alert instanceof Error) return setText($("spread-note"), alert.message);
    this.load({ nodes: alert.path.slice(0, 1), from: String(alert.times[0] ?? "") });
    pathBox.showAlert(alert, alert.path.length > 1 ? () => this.follow(alert.node, alert.time) : null);
    const trace = await this.loading;
    const traced = await trace?.path(alert.node).catch(() => null);
    if (turn !== this.turn || !traced) return;
    const isSame = JSON.stringify(traced.rows.map(({ node }) => node)) === JSON.stringify(alert.path);
    if (isSame) this.markPath(alert.node, traced.tree);
  },

  async download() {
    const { nodes } = this.question;
    const file = await this.use((trace) => trace.csv());
    if (!file) return;
    const name = `trace-${nodes.join("-").replace(/[^\w-]+/g, "_").slice(0, 60)}.csv`;
    const link = element("a", { href: URL.createObjectURL(file), download: name });
    link.click();
    setTimeout(() => URL.revokeObjectURL(link.href), 60000);
  },
};

function describeTrace({ nodes, backward, from, to, hops, onward }, { total, tree: steps, complete }) {
  const seeds = steps.filter(({ parent }) => parent === null).length;
  const others = counted(total - seeds, "other node");
  const several = nodes.length > 1;
  const reach = backward ? `${others} could have reached ${several ? "them" : "it"}` : `${several ? "They" : "It"} could have reached ${others}`;
  const opening = onward && !backward ? " since the spread arrived there at " : " since ";
  const bounds = [
    from && `${opening}${clock.given(from)}`,
    to && ` before ${clock.given(to)}`,
    hops && ` within ${counted(Number(hops), "hop")}`,
  ];
  const evicted = complete === false ? " Older history was evicted, so there may be more." : "";
  return `${reach}${bounds.filter(Boolean).join(",")}.${evicted}`;
}
