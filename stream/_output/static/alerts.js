// Alerts, as they fall due.
"use strict";

const MOST_ALERTS = 200;

const alerts = {
  byId: new Map(), // the oldest first
  opened: null,
  unseen: 0,
  frame: null,

  start() {
    const fill = (row, { id }) => row.firstChild.setAttribute("aria-current", String(id) === this.opened);
    this.list = new SteadyList($("alerts"), { key: ({ id }) => id, make: (alert) => this.makeRow(alert), fill });
    $("alert-count").onclick = () => {
      $("alerts-card").scrollIntoView({ block: "center" });
      $("alerts").querySelector("button")?.focus();
      this.unseen = 0;
      this.draw();
    };
    addEventListener("view", ({ detail }) => {
      this.opened = detail.alert;
      if (this.opened !== null) this.unseen = 0;
      this.draw();
    });
  },

  reset(latest) {
    this.byId = new Map(latest.map((alert) => [alert.id, alert]));
    this.draw();
  },

  // The same alert may come again.
  add(alert) {
    if (this.byId.has(alert.id)) return;
    this.byId.set(alert.id, alert);
    if (this.byId.size > MOST_ALERTS) this.byId.delete(this.byId.keys().next().value);
    this.unseen++;
    watches.noteAlert(alert);
    this.frame ??= requestAnimationFrame(() => {
      this.frame = null;
      $("alert-news").replaceChildren("Alert: ", ...alertSentence([...this.byId.values()].at(-1)));
      this.draw();
    });
  },

  draw() {
    this.list.show([...this.byId.values()].reverse());
    setText($("alerts-note"), this.byId.size < MOST_ALERTS ? "" : `The latest ${MOST_ALERTS}.`);
    setText($("alert-count"), counted(this.unseen, "new alert"));
    $("alert-count").hidden = this.unseen === 0;
  },

  makeRow(alert) {
    const when = alert.time == null ? "from the outset" : clock.text(alert.time);
    const entry = element(
      "button",
      { className: "entry", onclick: () => spread.open(null, alert.id) },
      element("span", {}, ...alertSentence(alert)),
      element("small", { title: String(alert.time ?? "") }, `${when} · ${counted(alert.path.length - 1, "hop")}`),
    );
    return element("li", {}, entry);
  },
};
