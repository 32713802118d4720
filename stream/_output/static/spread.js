// Shows the view that the address holds: a trace, and a path in it or an alert's.
//
// Its source is the service or a report's data: {isLive, view(view), search(part, limit), searchReached(part, limit),
// has(node), rule(), trace(question)}. `view` leaves out of a view what the source cannot show.
// A trace is of one moment: {summary, page(offset, order), path(node), branch(step, offset, limit), csv(order)}.
// A path is {rows, tree}; or {caveats} if there is none; or {unseen}, with an explanation, for an id without an event.
"use strict";

// The service no longer keeps the moment of a trace.
class Expired extends Error {}

const spread = {
  source: null,
  question: null,
  path: null, // the node whose path is shown
  loading: null, // resolves to the question's trace, or to null if there is none
  trace: null,
  changes: 0, // how often newer events have come
  tracedAt: 0, // that count when the trace was asked for
  turn: 0, // an answer for an earlier view is dropped
  chart: arrivals.chart,

  start(source) {
    this.source = source;
    const pick = (node) => this.go({ question: this.question, path: node });
    const branch = (...page) => this.use(async (trace) => (await trace.branch(...page)).tree);
    questionForm.start(source, { ask: (question) => this.go({ question }, { renew: true }), changed: () => this.noteEdits() });
    tree.start({ pick, branch: source.isLive ? branch : null });
    arrivals.start({ pick });
    table.start({ pick, page: (...page) => this.use((trace) => trace.page(...page)) });
    this.startAsking();
    $("refresh").onclick = () => this.fromAddress({ renew: true });
    $("download")?.addEventListener("click", () => this.download());
    places.start();
    addEventListener("hashchange", () => this.returnToPlace());
    this.fromAddress().then(() => location.hash.length > 1 && scrollY === 0 && traceCard.reveal());
  },

  // A "No" must rest neither on an old trace nor on another question than the form's.
  startAsking() {
    const ask = async () => {
      const [node] = this.asked.nodes;
      if (node === undefined || !questionForm.check()) return;
      await this.go({ question: questionForm.read(), path: node }, { renew: true });
      if (this.path === node) pathBox.reveal();
    };
    const search = (...part) => this.source.searchReached(...part);
    this.asked = new NodeField($("asked"), { search, picked: ask, changed: () => this.noteEdits() });
    $("ask").onsubmit = (event) => {
      event.preventDefault();
      ask();
    };
  },

  noteEdits() {
    traceCard.showEdited({ form: questionForm.isEdited(), asked: (this.asked.nodes[0] ?? null) !== this.path });
  },

  place() {
    const { question, trace, tracedAt } = this;
    return { question, trace, tracedAt, card: traceCard.save(), scrolled: scrollY };
  },

  go(view, options) {
    places.leave(this.place());
    address.write(view);
    places.arrive();
    return this.fromAddress(options);
  },

  async returnToPlace() {
    places.leave(this.place());
    const place = places.arrive();
    const shown = this.fromAddress({ place });
    const { turn } = this;
    await shown;
    if (place && turn === this.turn) scrollTo(0, place.scrolled);
  },

  // From elsewhere on the page, which may be far from the trace.
  async open(view) {
    const shown = this.go(view, { renew: true });
    const { turn } = this;
    $("spread-title").focus({ preventScroll: true });
    traceCard.reveal();
    const scrolled = scrollY;
    await shown;
    if (turn === this.turn && scrolled === scrollY) traceCard.reveal(); // only now is the path drawn
  },

  // A trace is costly and would move under the reader, so it is renewed only on request.
  outdate() {
    this.changes++;
    traceCard.showOutdated(this.question !== null);
  },

  markSeeds() {
    markRows("#top li, #watch li", this.question?.nodes ?? []);
  },

  // `place` is what was left at this entry of the history.
  async fromAddress({ renew = false, place } = {}) {
    const turn = ++this.turn;
    const { question, path, alert } = this.source.view(address.read());
    dispatchEvent(new CustomEvent("view", { detail: { alert } }));
    this.path = alert === null && question !== null ? path : null;
    this.asked.nodes = this.path === null ? [] : [path];
    if (alert !== null) return openedAlert.show(alert, place, () => turn === this.turn);
    if (question === null) return this.clear(null);
    if (renew || place || !sameQuestion(question, this.question)) this.load(question, place);
    else this.showForm();
    traceCard.markPath(null);
    if (path === null) pathBox.clear();
    else pathBox.wait(["Looking for the path of ", nodeName(path), "…"]);
    const trace = await this.loading;
    if (turn !== this.turn || path === null) return;
    if (trace === null) pathBox.clear();
    else await this.showPath(trace, path, turn);
  },

  showForm() {
    questionForm.show(this.question);
    this.noteEdits();
  },

  clear(question) {
    const keepsOrder = sameQuestion(question, this.question);
    Object.assign(this, { question, loading: null, trace: null, tracedAt: this.changes });
    this.showForm();
    traceCard.holdHeight(question !== null);
    traceCard.clear(question, { keepsOrder });
    this.markSeeds();
  },

  load(question, place) {
    this.clear(question);
    const isKept = Boolean(place?.trace) && sameQuestion(place.question, question);
    if (isKept) this.tracedAt = place.tracedAt;
    const settle = (trace, error) => {
      if (this.loading !== loading) return null;
      this.trace = trace;
      if (trace) traceCard.draw(question, trace.summary, isKept ? place.card : null);
      else traceCard.say(error.message, "doubt");
      traceCard.showOutdated(this.tracedAt !== this.changes);
      traceCard.holdHeight(false);
      return trace;
    };
    const coming = isKept ? Promise.resolve(place.trace) : this.source.trace(question);
    const loading = coming.then(settle, (error) => settle(null, error));
    this.loading = loading;
  },

  // What `ask` gets of the trace that is shown; null if it fails, or if another trace has come meanwhile.
  // With `again`, a trace that has expired is asked once more after it has been renewed.
  async use(ask, { again = false } = {}) {
    const { trace, question } = this;
    try {
      const answer = await ask(trace);
      return trace === this.trace ? answer : null;
    } catch (error) {
      if (trace !== this.trace) return null;
      if (!(error instanceof Expired)) {
        traceCard.say(error.message, "doubt");
        return null;
      }
      await this.renewExpired();
      return again && this.trace && sameQuestion(question, this.question) ? this.use(ask) : null;
    }
  },

  async renewExpired() {
    await this.fromAddress({ renew: true });
    if (await this.loading) $("spread-note").append(" The service no longer kept the earlier trace, so this is a new one.");
  },

  async showPath(trace, node, turn) {
    const { question } = this;
    const { backward } = question;
    const path = await trace.path(node).catch((error) => error);
    if (turn !== this.turn) return;
    if (path instanceof Expired) return this.renewExpired();
    if (path instanceof Error) return pathBox.showFailure(node, path.message);
    if (path.unseen) return pathBox.showUnseen(node, path.unseen);
    if (!path.rows) {
      const note = describeNoPath(trace.summary, question, this.source.rule());
      return pathBox.showNoPath(node, { backward, note, caveats: path.caveats });
    }
    const end = path.rows.at(backward ? 0 : -1);
    const canFollow = path.rows.length > 1 && this.source.has(node);
    const follow = canFollow ? () => this.follow(end.node, end.arrival ?? end.deadline) : null;
    pathBox.showPath(node, path, { backward, from: question.onward ? null : trace.summary.from, follow });
    this.markPath(end.node, path.tree);
  },

  markPath(node, steps) {
    if (this.source.isLive && steps.length > 1) tree.add(steps);
    traceCard.markPath(node, steps);
  },

  // Goes on from where the spread arrived, so that no path from before then is shown. A contact that was under way can
  // arrive before the trace begins. The trace's own beginning then stays.
  follow(node, time) {
    const { backward } = this.question;
    const { from, to } = this.trace?.summary ?? {};
    const isOutside = time == null || (backward ? to != null && clock.isBefore(to, time) : from != null && clock.isBefore(time, from));
    const onward = isOutside || !this.source.isLive ? {} : { [backward ? "to" : "from"]: clock.text(time), onward: true };
    this.open({ question: { ...this.question, nodes: [node], times: [], ...onward } });
  },

  async download() {
    const { nodes } = this.question;
    const file = await this.use((trace) => trace.csv(table.order), { again: true });
    if (!file) return;
    const name = `trace-${nodes.join("-").replace(/[^\w-]+/g, "_").slice(0, 60)}.csv`;
    const link = element("a", { href: URL.createObjectURL(file), download: name });
    link.click();
    setTimeout(() => URL.revokeObjectURL(link.href), 60000);
  },
};
