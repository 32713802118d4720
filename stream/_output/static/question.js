// The form that asks for a trace. A report's has only the node.
"use strict";

const questionForm = {
  seeds: null,
  shown: null, // the question that was put into the form
  asShown: null, // what the form then read as
  isFull: $("direction") !== null,

  // `ask` takes a question. `changed` follows each change that the user makes.
  start(source, { ask, changed }) {
    const submit = () => this.check() && ask(this.read());
    const changedNodes = () => {
      if (this.isFull) caseTimes.list(this.seeds.nodes);
      changed();
    };
    this.seeds = new NodeField($("node"), { search: source.search, several: this.isFull, picked: submit, changed: changedNodes });
    $("search").onsubmit = (event) => {
      event.preventDefault();
      submit();
    };
    if (!this.isFull) return;
    caseTimes.start(changed);
    for (const id of ["from", "to", "hops"]) $(id).oninput = changed;
    $("direction").onchange = () => {
      // An arrival or a deadline that was carried over from another trace means nothing the other way round.
      const carried = this.shown?.backward ? "to" : "from";
      if (this.shown?.onward && $(carried).value === this.shown[carried]) $(carried).value = "";
      changed();
      submit();
    };
  },

  // Whether the form holds a question. If not, it points to what is wrong.
  check() {
    if (!this.seeds.nodes.length) $("node").focus();
    return this.seeds.nodes.length > 0 && $("search").reportValidity();
  },

  read() {
    const { nodes } = this.seeds;
    if (!this.isFull) return { nodes };
    const question = {
      nodes,
      times: caseTimes.read(nodes),
      backward: $("direction").value === "backwards",
      from: clock.given($("from").value),
      to: clock.given($("to").value),
      hops: $("hops").value.trim(),
    };
    const carried = question.backward ? "to" : "from";
    const start = (asked) => ({ nodes: asked.nodes, times: asked.times, backward: asked.backward, [carried]: asked[carried] });
    return { ...question, onward: Boolean(this.shown?.onward) && sameQuestion(start(question), start(this.shown)) };
  },

  // Whether the form now asks something else than the question that it was given.
  isEdited() {
    return this.shown !== null && !(sameQuestion(this.read(), this.asShown) && $("search").checkValidity());
  },

  show(question) {
    this.shown = question;
    this.seeds.nodes = question?.nodes ?? [];
    if (this.isFull) {
      $("direction").value = question?.backward ? "backwards" : "forwards";
      for (const id of ["from", "to", "hops"]) $(id).value = question?.[id] ?? "";
      caseTimes.show(question ?? {});
    }
    this.asShown = this.read();
  },
};
