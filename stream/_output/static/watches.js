// The list of watches.
"use strict";

const WATCHES_SHOWN = 100;
const WATCHES_WITHOUT_SEARCH = 5;
const WATCHES_WITH_SUGGESTIONS = 10; // each costs the service a search of all ids
const RELOAD_MS = 3000; // the whole list can be large, so what the stream does not tell is fetched no more often

const watchRoute = (name) => `watches/${encodeURIComponent(name)}`;

// A watch as it is now, with the `tag` that a change to it must name.
const watchOf = async (response) => ({ ...(await jsonOf(response)), tag: response.headers.get("ETag") });
const fetchWatch = async (name) => watchOf(await request(watchRoute(name)));

const watches = {
  byName: new Map(),
  suggested: new Map(), // by name: the `suggestions`, and what they were asked `about`
  turn: 0,
  timer: null,
  problem: "",

  start() {
    const fill = (row, watch) => fillWatchRow(row, watch, this.suggested.get(watch.name)?.suggestions);
    this.list = new SteadyList($("watches"), { key: ({ name }) => name, make: (watch) => this.makeRow(watch), fill, grows: true });
    $("watch-filter").oninput = () => this.list.replace(this.shown());
    $("new-watch").onclick = () => watchForm.open({ nodes: [] });
    $("make-watch").onclick = () => watchForm.openFor(spread.question);
    watchForm.start();
  },

  async load() {
    const turn = ++this.turn;
    const all = await get("watches").catch((error) => error);
    if (turn !== this.turn) return;
    const spreads = () => toJson([...this.byName.values()].map(({ name, nodes, since }) => [name, nodes, since]));
    const before = spreads();
    this.problem = all instanceof Error ? all.message : "";
    if (!this.problem) this.byName = new Map(all.map((watch) => [watch.name, watch]));
    this.draw();
    if (spreads() !== before) alerts.load(); // each says whether its watch still stands
    this.suggest();
  },

  loadSoon() {
    this.timer ??= setTimeout(() => {
      this.timer = null;
      this.load();
    }, RELOAD_MS);
  },

  // The stream tells only names and counts. Someone else may have changed the rest.
  update(brief) {
    const isAsListed = ({ name, unseen, reached }) => {
      const watch = this.byName.get(name);
      return watch?.unseen.length === unseen && watch.reached.length === reached;
    };
    if (brief.length !== this.byName.size || !brief.every(isAsListed)) return this.load();
    for (const { name, reach, complete } of brief) Object.assign(this.byName.get(name), { reach, complete });
    this.draw();
    this.loadSoon();
  },

  // Only a single watch comes with suggestions. They are fetched again whenever the number of nodes has doubled.
  async suggest() {
    const doubtful = this.shown().filter(({ unseen }) => unseen.length);
    for (const { name, unseen } of doubtful.slice(0, WATCHES_WITH_SUGGESTIONS)) {
      const about = toJson([unseen, Math.clz32(live.snapshot?.nodes ?? 0)]);
      if (this.suggested.get(name)?.about === about) continue;
      const entry = { ...this.suggested.get(name), about };
      this.suggested.set(name, entry);
      entry.suggestions = (await fetchWatch(name).catch(() => ({}))).suggestions;
      this.draw();
    }
  },

  draw() {
    this.list.show(this.shown());
  },

  forget(name) {
    this.byName.delete(name);
    this.list.replace(this.shown());
    alerts.load();
  },

  // The watches that match the search. It also renews the words around the list.
  shown() {
    const part = $("watch-filter").value.trim().toLowerCase();
    const found = [...this.byName.values()].filter(({ name }) => name.toLowerCase().includes(part));
    $("watch-search").hidden = this.byName.size <= WATCHES_WITHOUT_SEARCH && !part;
    $("watches").dataset.empty = part ? "No name holds that." : "None yet. A watch follows a spread as events come, and raises alerts.";
    const cut = found.length > WATCHES_SHOWN ? `The first ${WATCHES_SHOWN} of ${number(found.length)}.` : "";
    setText($("watches-note"), this.problem || cut);
    // A watch that may be mistyped must not lie beyond the end of the list.
    return found.sort((one, other) => (other.unseen.length > 0) - (one.unseen.length > 0)).slice(0, WATCHES_SHOWN);
  },

  makeRow({ name }) {
    // Fetched anew, so that a change by someone else is neither missed nor undone.
    const withWatch = (use) => fetchWatch(name).then(use, (error) => setText($("watches-note"), error.message));
    const trace = ({ nodes, since, unseen }, path) => {
      const seen = nodes.filter((node) => !unseen.includes(node)); // a trace refuses the others
      spread.open({ question: { nodes: seen.length ? seen : nodes, from: clock.given(since) }, path });
    };
    return makeWatchRow(name, {
      trace: (target) => withWatch((watch) => trace(watch, target)),
      edit: () => withWatch((watch) => watchForm.open(watch)),
    });
  },
};
