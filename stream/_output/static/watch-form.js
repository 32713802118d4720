// The dialog in which a watch is made, changed or deleted.
"use strict";

const NAME_LENGTH = 100;
const CHANGED_MEANWHILE = 412;

const watchForm = {
  watch: null, // as it was when the form was filled; it has a name and a tag unless it is new
  asFilled: null, // what the fields then read as

  start() {
    this.nodes = new NodeField($("watch-nodes"), { search: searchNodes, several: true });
    this.targets = new NodeField($("watch-targets"), { search: searchNodes, several: true });
    $("watch-form").onsubmit = (event) => {
      event.preventDefault();
      this.attempt(() => this.save(this.watch.tag));
    };
    $("watch-name").oninput = () => this.reset();
    $("watch-cancel").onclick = () => $("watch-dialog").close();
    $("watch-delete").onclick = () => this.confirm("Delete this watch? It will raise no more alerts.", "Delete for good", () => this.remove());
    $("watch-keep").onclick = () => {
      this.reset();
      $("watch-cancel").focus();
    };
  },

  openFor({ nodes, times = [], from, to, hops, onward }) {
    this.open({ nodes, since: from || undefined });
    $("watch-name").value = [...nodes.join(", ")].slice(0, NAME_LENGTH).join("");
    $("watch-name").select();
    const wider = "A watch takes in all from one start up to now, over any number of hops. It may reach more than this trace.";
    if (to || hops || onward || times.some(Boolean)) setText($("watch-hint"), wider);
  },

  open(watch) {
    this.fill(watch);
    if (!$("watch-dialog").open) $("watch-dialog").showModal();
  },

  fill(watch) {
    const { name, nodes, since, limit, targets = [], unseen = [], suggestions } = watch;
    this.watch = watch;
    setText($("watch-title"), name === undefined ? "New watch" : "Change the watch");
    $("watch-name").value = name ?? "";
    $("watch-name").closest(".field").hidden = name !== undefined; // a field would cut off a long name
    $("watch-named").replaceChildren(...(name === undefined ? [] : [nodeName(name)]));
    this.nodes.nodes = nodes;
    this.targets.nodes = targets;
    $("watch-since").value = clock.given(since);
    $("watch-limit").value = String(limit ?? "");
    $("watch-delete").hidden = name === undefined;
    setText($("watch-hint"), "");
    setText($("watch-cancel"), "Cancel");
    this.showUnseen(unseen, suggestions);
    this.asFilled = this.read();
    this.reset();
  },

  showUnseen(unseen, suggestions) {
    const replace = (id, ids) => {
      for (const field of [this.nodes, this.targets]) field.nodes = field.nodes.flatMap((node) => (node === id ? ids : [node]));
      this.showUnseen(unseen.filter((other) => other !== id), suggestions);
      setText($("watch-hint"), "Save to keep this change.");
      $("watch-save").focus();
    };
    $("watch-unseen").replaceChildren(...describeUnseen(unseen, suggestions, replace));
  },

  read() {
    const targets = this.targets.nodes;
    return {
      nodes: this.nodes.nodes,
      since: clock.given($("watch-since").value) || undefined,
      limit: $("watch-limit").value ? Number($("watch-limit").value) : undefined,
      targets: targets.length ? targets : undefined,
    };
  },

  // A field that was left alone goes back exactly as it came, so that saving it changes nothing.
  body() {
    const chosen = ([key, value]) => [key, toJson(value) === toJson(this.asFilled[key]) ? this.watch[key] : value];
    return toJson(Object.fromEntries(Object.entries(this.read()).map(chosen)));
  },

  reset() {
    setText($("watch-error"), "");
    $("watch-confirm").hidden = true;
  },

  // The answer is a button in another place, and the focus goes to the harmless one. So no double click or key gives it.
  confirm(question, answer, change) {
    this.reset();
    setText($("watch-question"), question);
    setText($("watch-agree"), answer);
    $("watch-agree").onclick = ({ detail: clicks }) => clicks <= 1 && this.attempt(change);
    $("watch-confirm").hidden = false;
    $("watch-keep").focus();
  },

  async attempt(change) {
    if ($("watch-form").ariaBusy === "true") return;
    $("watch-form").ariaBusy = "true";
    this.reset();
    try {
      await change().catch((error) => (error.status === CHANGED_MEANWHILE ? this.explainConflict() : Promise.reject(error)));
    } catch (error) {
      setText($("watch-error"), error.message);
    }
    $("watch-form").ariaBusy = "false";
  },

  name() {
    return this.watch.name ?? $("watch-name").value.trim();
  },

  // `tag` is that of the watch which may be overwritten. Without one, none may.
  async save(tag) {
    // A browser would read these as steps in the address.
    if (["", ".", ".."].includes(this.name())) throw new Error("Give the watch a name other than dots or spaces.");
    const headers = tag ? { "If-Match": tag } : { "If-None-Match": "*" };
    const saved = await watchOf(await request(watchRoute(this.name()), { method: "PUT", headers, body: this.body() }));
    const wasWarned = saved.unseen.every((id) => this.watch.unseen?.includes(id));
    watches.load();
    if (wasWarned || live.snapshot?.time == null) return $("watch-dialog").close();
    this.fill(saved);
    setText($("watch-title"), "Saved, but check its ids");
    setText($("watch-cancel"), "Close");
  },

  async remove() {
    await request(watchRoute(this.name()), { method: "DELETE", headers: { "If-Match": this.watch.tag } });
    $("watch-dialog").close();
    watches.forget(this.name());
    $("new-watch").focus();
  },

  async explainConflict() {
    const current = await fetchWatch(this.name()).catch((error) => (error.status === 404 ? null : Promise.reject(error)));
    if (current === null) {
      this.confirm("Someone has deleted this watch meanwhile. Nothing was changed.", "Make it anew", () => this.save(null));
    } else if (this.watch.tag === undefined) {
      this.confirm("A watch has this name already. Replace it, or give another name.", "Replace", () => this.save(current.tag));
    } else {
      this.confirm("Someone has changed this watch meanwhile. Nothing was changed by you.", "Load their version", async () => this.fill(current));
    }
  },
};
