// A field for node ids, which suggests those that hold what is typed.
"use strict";

const SUGGESTIONS = 8;
const TYPING_MS = 120;

class NodeField {
  // `search(part, limit)` gives {nodes, total}. With `several`, earlier ids become chips.
  // `picked` follows a suggestion, and `changed` any change that the user makes.
  constructor(input, { search, several = false, picked = () => {}, changed = () => {} }) {
    Object.assign(this, { input, search, several, picked, changed, chips: [], suggested: [], active: -1, turn: 0, exact: "" });
    Object.assign(input, { autocomplete: "off", autocapitalize: "off", spellcheck: false, role: "combobox", ariaAutoComplete: "list" });
    this.chipBox = element("span", { className: "chips" });
    this.options = element("ul", { id: `${input.id}-options`, className: "options", role: "listbox", ariaLabel: "Matching nodes" });
    const add = element("button", { type: "button", className: "link add", hidden: !several, ariaLabel: "Add another node" }, "+ Add");
    const box = element("div", { className: "nodes" });
    input.replaceWith(box, this.options);
    box.append(this.chipBox, input, add);
    input.setAttribute("aria-controls", this.options.id);
    this.close();

    add.onclick = () => this.addAnother();
    input.oninput = () => {
      this.suggest();
      changed();
    };
    input.onblur = () => this.close();
    input.onkeydown = (event) => this.press(event);
    this.options.onmousedown = (event) => event.preventDefault(); // or the field would close before the click
  }

  get nodes() {
    const typed = this.input.value === this.exact ? this.exact : this.input.value.trim();
    return [...new Set([...this.chips, typed])].filter(Boolean);
  }

  // The last id stays open to typing, unless it has a line break, which an <input> would drop.
  set nodes(nodes) {
    const last = nodes.at(-1) ?? "";
    const fits = !/[\r\n]/.test(last);
    this.type(fits ? last : "");
    this.showChips(fits ? nodes.slice(0, -1) : nodes);
  }

  type(text) {
    this.exact = text;
    this.input.value = text;
    this.close();
  }

  showChips(nodes) {
    this.chips = nodes;
    const chip = (node) => {
      const onclick = () => {
        this.showChips(this.chips.filter((other) => other !== node));
        this.changed();
        this.input.focus();
      };
      return element("button", { type: "button", ariaLabel: `Remove ${node}`, onclick }, nodeName(node), " ×");
    };
    this.chipBox.replaceChildren(...nodes.map(chip));
  }

  addAnother() {
    this.showChips(this.nodes);
    this.type("");
    this.input.focus();
  }

  close() {
    this.turn++;
    this.suggested = [];
    this.options.hidden = true;
    this.input.ariaExpanded = "false";
    this.activate(-1);
  }

  async suggest() {
    if (!this.several) this.showChips([]);
    this.close();
    const { turn } = this;
    const part = this.input.value.trim();
    await new Promise((resolve) => setTimeout(resolve, TYPING_MS));
    if (!part || turn !== this.turn) return;
    const found = await this.search(part, SUGGESTIONS).catch((error) => ({ nodes: [], total: 0, note: error.message }));
    if (turn === this.turn) this.offer(found);
  }

  offer({ nodes, total, note }) {
    const option = (node, at) => element("li", { id: `${this.options.id}-${at}`, role: "option", onclick: () => this.pick(node) }, nodeName(node));
    this.options.replaceChildren(...nodes.map(option));
    if (total > nodes.length || !total) {
      const text = note ?? (total ? `and ${number(total - nodes.length)} more` : "No id holds that.");
      this.options.append(element("li", { className: "muted small", role: "presentation" }, text));
    }
    this.suggested = nodes;
    this.options.hidden = false;
    this.input.ariaExpanded = "true";
  }

  activate(at) {
    this.active = at;
    [...this.options.children].forEach((option, other) => (option.ariaSelected = other === at));
    if (at < 0) this.input.removeAttribute("aria-activedescendant");
    else this.input.setAttribute("aria-activedescendant", this.options.children[at].id);
  }

  pick(node) {
    this.nodes = [...this.chips, node];
    this.changed();
    this.picked();
  }

  // Enter takes what is typed, and a suggestion only if the arrows chose it.
  press(event) {
    const count = this.suggested.length;
    if (event.isComposing) return;
    if (event.key === "ArrowDown" && count) this.activate((this.active + 1) % count);
    else if (event.key === "ArrowDown") this.suggest();
    else if (event.key === "ArrowUp" && count) this.activate((Math.max(this.active, 0) + count - 1) % count);
    else if (event.key === "Escape" && !this.options.hidden) this.close();
    else if (event.key === "Enter" && this.active >= 0) this.pick(this.suggested[this.active]);
    else if (event.key === "Enter") return this.close();
    else return;
    event.preventDefault();
  }
}
