// The form that asks for a trace. A report's has only the node.
"use strict";

const questionForm = {
  seeds: null,
  shown: null,

  // `ask` takes a question.
  start(source, ask) {
    const submit = () => this.seeds.nodes.length && ask(this.read());
    this.seeds = new NodeField($("node"), { search: source.search, several: source.isLive, picked: submit });
    $("search").onsubmit = (event) => {
      event.preventDefault();
      if (this.seeds.nodes.length) submit();
      else $("node").focus();
    };
    $("direction")?.addEventListener("change", () => {
      // An arrival or a deadline that was carried over from another trace means nothing the other way round.
      const carried = this.shown?.backward ? "to" : "from";
      if (this.shown?.onward && $(carried).value === this.shown[carried]) $(carried).value = "";
      submit();
    });
  },

  read() {
    const { nodes } = this.seeds;
    if (!$("direction")) return { nodes };
    const [from, to, hops] = ["from", "to", "hops"].map((id) => $(id).value.trim());
    const question = { nodes, backward: $("direction").value === "backwards", from, to, hops };
    const carried = question.backward ? "to" : "from";
    const start = (asked) => ({ nodes: asked.nodes, backward: asked.backward, [carried]: asked[carried] });
    return { ...question, onward: Boolean(this.shown?.onward) && sameQuestion(start(question), start(this.shown)) };
  },

  show(question) {
    this.shown = question;
    this.seeds.nodes = question?.nodes ?? [];
    if (!$("direction")) return;
    $("direction").value = question?.backward ? "backwards" : "forwards";
    for (const id of ["from", "to", "hops"]) $(id).value = question?.[id] ?? "";
  },
};
