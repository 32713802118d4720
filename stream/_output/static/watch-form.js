// The dialog in which a watch is made, changed or deleted.
"use strict";

const watchForm = {
  name: null, // of the watch that is being changed
  confirmed: null, // what the next click may replace or delete

  start() {
    this.nodes = new NodeField($("watch-nodes"), { search: searchNodes, several: true });
    this.targets = new NodeField($("watch-targets"), { search: searchNodes, several: true });
    $("watch-form").onsubmit = (event) => {
      event.preventDefault();
      this.attempt(() => this.save());
    };
    $("watch-name").oninput = () => this.reset();
    $("watch-cancel").onclick = () => $("watch-dialog").close();
    $("watch-delete").onclick = () => this.attempt(() => this.remove());
  },

  openFor({ nodes, from, to, hops, onward }) {
    this.open({ nodes, since: from });
    $("watch-name").value = [...nodes.join(", ")].slice(0, 100).join("");
    $("watch-name").select();
    const wider = "A watch takes in all from its very start up to now, over any number of hops. It may reach more than this trace.";
    if (to || hops || onward) setText($("watch-hint"), wider);
  },

  open({ name = null, nodes, since, limit, targets }) {
    this.name = name;
    setText($("watch-title"), name === null ? "New watch" : "Change the watch");
    $("watch-name").value = name ?? "";
    $("watch-name").readOnly = name !== null;
    this.nodes.nodes = nodes.map(String);
    this.targets.nodes = (targets ?? []).map(String);
    $("watch-since").value = String(since ?? "");
    $("watch-limit").value = String(limit ?? "");
    $("watch-delete").hidden = name === null;
    setText($("watch-hint"), "");
    this.reset();
    $("watch-dialog").showModal();
  },

  reset() {
    this.confirmed = null;
    setText($("watch-error"), "");
    setText($("watch-save"), "Save");
    setText($("watch-delete"), "Delete");
  },

  async attempt(change) {
    if ($("watch-form").ariaBusy === "true") return;
    $("watch-form").ariaBusy = "true";
    await change().catch((error) => setText($("watch-error"), error.message));
    $("watch-form").ariaBusy = "false";
  },

  async save() {
    const name = this.name ?? $("watch-name").value.trim();
    // A browser would read these as steps in the address.
    if (["", ".", ".."].includes(name)) throw new Error("Give the watch a name other than dots or spaces.");
    if (this.name === null && watches.byName.has(name) && this.confirmed !== "replace") {
      this.confirmed = "replace";
      setText($("watch-save"), "Replace");
      throw new Error("A watch has this name already. Replace it, or give another name.");
    }
    const watch = { nodes: this.nodes.nodes };
    if ($("watch-since").value.trim()) watch.since = $("watch-since").value.trim();
    if ($("watch-limit").value) watch.limit = Number($("watch-limit").value);
    if (this.targets.nodes.length) watch.targets = this.targets.nodes;
    await request(watchRoute(name), { method: "PUT", body: JSON.stringify(watch) });
    $("watch-dialog").close();
    await watches.load();
  },

  async remove() {
    if (this.confirmed !== "delete") {
      this.confirmed = "delete";
      return setText($("watch-delete"), "Delete for good");
    }
    await request(watchRoute(this.name), { method: "DELETE" });
    $("watch-dialog").close();
    watches.forget(this.name);
    $("new-watch").focus();
  },
};
