// The fields that give each node of a trace a time of its own.
"use strict";

const caseTimes = {
  times: new Map(), // by node, as typed
  nodes: [],

  start(changed) {
    this.changed = changed;
    $("own-times").onclick = () => {
      this.open($("cases").hidden);
      $("case-rows").querySelector("input")?.focus();
      changed();
    };
  },

  open(isOpen) {
    $("cases").hidden = !isOpen;
    $("own-times").ariaExpanded = isOpen;
    setText($("own-times"), isOpen ? "Use no times of their own" : "Give each node its own time");
    this.list(this.nodes);
  },

  // One time for each of these nodes, or "".
  read(nodes) {
    return nodes.map((node) => ($("cases").hidden ? "" : clock.given(this.times.get(node))));
  },

  show({ nodes = [], times = [], backward }) {
    this.times = new Map(nodes.map((node, at) => [node, times[at] ?? ""]));
    this.nodes = nodes;
    setText($("cases-title"), backward ? "Each counts what arrives before" : "Each holds it from");
    this.open(times.some(Boolean));
  },

  list(nodes) {
    this.nodes = nodes;
    $("case-rows").replaceChildren(...($("cases").hidden ? [] : nodes.map((node) => this.makeRow(node))));
  },

  makeRow(node) {
    const input = element("input", { value: this.times.get(node) ?? "", placeholder: "no time of its own", autocomplete: "off" });
    input.oninput = () => {
      this.times.set(node, input.value);
      this.changed();
    };
    return element("label", { className: "field time" }, nodeName(node), input);
  },
};
