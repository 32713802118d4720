// Knows which alerts have fallen due since this tab was opened, and have not been looked at.
"use strict";

const NEW_ALERTS_KEY = `timereach alerts ${location.pathname}`;
const MOST_KNOWN = 200;
const MOST_KEPT_ALERTS = 10000; // by the service

const newAlerts = {
  known: null, // the ids of the latest alerts, the oldest first; null until the first connection
  ids: new Set(),

  // The ids outlast a reload, such as the one that locks the page.
  start() {
    const { known = null, ids = [] } = JSON.parse(sessionStorage.getItem(NEW_ALERTS_KEY) ?? "{}");
    Object.assign(this, { known, ids: new Set(ids) });
    addEventListener("pagehide", () => sessionStorage.setItem(NEW_ALERTS_KEY, JSON.stringify({ known: this.known, ids: [...this.ids] })));
  },

  // On each connection, finds the alerts that fell due while there was none.
  async catchUp(signal) {
    const kept = await get(`alerts?limit=${this.known === null ? MOST_KNOWN : MOST_KEPT_ALERTS}`, signal);
    const known = new Set(this.known ?? kept.map(({ id }) => id));
    const firstKnown = Math.max(kept.findIndex(({ id }) => known.has(id)), 0);
    const isNew = ({ id }, at) => this.ids.has(id) || (at >= firstKnown && !known.has(id));
    this.ids = new Set(kept.filter((alert, at) => isNew(alert, at) && isOpen(alert)).map(({ id }) => id));
    this.known = kept.slice(-MOST_KNOWN).map(({ id }) => id);
  },

  // Returns whether it is new, as the same alert may come again.
  add({ id }) {
    if (this.known.includes(id)) return false;
    this.known = [...this.known.slice(1 - MOST_KNOWN), id];
    this.ids.add(id);
    return true;
  },
};
