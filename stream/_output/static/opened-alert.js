// The alert whose path is shown. It has its own path, which holds even if that history is gone. Its seed is traced beside it.
"use strict";

const fetchAlert = (id) => get(`alerts/${encodeURIComponent(id)}`);

const openedAlert = {
  alert: null,
  arrival: null, // at the alert's node
  isCurrent: () => false,

  // `isCurrent()` tells whether the address still holds this view. `place` is what was left there, if anything.
  async show(id, place, isCurrent) {
    Object.assign(this, { alert: null, isCurrent });
    spread.clear(null);
    traceCard.say("Opening the alert…");
    const alert = await fetchAlert(id).catch((error) => error);
    if (!isCurrent()) return;
    if (alert instanceof Error) return traceCard.say(alert.message, "doubt");
    Object.assign(this, { alert, arrival: alert.time });
    spread.load({ nodes: alert.path.slice(0, 1), from: clock.given(alert.times[0]) }, place);
    this.draw();
    const trace = await spread.loading;
    const { rows, tree: steps } = (await trace?.path(alert.node).catch(() => null)) ?? {};
    if (!isCurrent() || toJson(rows?.map(({ node }) => node)) !== toJson(alert.path)) return;
    this.arrival = rows.at(-1).arrival; // the alert shows one from before its watch began at that beginning
    spread.markPath(alert.node, steps);
  },

  // It may have been acknowledged or withdrawn, or have lost its watch.
  async renew() {
    const { alert } = this;
    if (alert === null || !this.isCurrent()) return;
    const latest = await fetchAlert(alert.id).catch(() => alert);
    if (alert !== this.alert || !this.isCurrent() || toJson(latest) === toJson(alert)) return;
    this.alert = latest;
    this.draw();
  },

  draw() {
    const { alert } = this;
    const state = alertState(alert);
    pathBox.show({
      title: [state ? `${state} alert: ` : "Alert: ", ...alertSentence(alert)],
      steps: alert.path.map((node, at) => pathBox.step(node, alert.times[at], at ? "" : "since ")),
      note: alertRemarks(alert),
      follow: alert.path.length > 1 ? () => spread.follow(alert.node, this.arrival) : null,
      kind: alert.withdrawn ? "withdrawn" : "alert",
    });
  },
};
