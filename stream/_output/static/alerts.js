// The list of alerts: the open ones, and then the others, each with the latest first.
"use strict";

const PAGE_ALERTS = 20;
const ALERTS_PAUSE_MS = 200; // between two loads, however many alerts come

const alerts = {
  page: [],
  offset: 0,
  total: 0, // of those that pass the filter
  opened: null, // the id of the one whose path is shown
  isLoading: false,
  isStale: false, // whether something has changed since the running load began
  isTurning: false, // whether the reader has asked for other rows, which then need not wait for the pointer
  watchNames: new Set(), // that alerts have had, also of deleted watches

  start() {
    const make = (alert) => makeAlertRow(alert, { open: () => spread.open({ alert: alert.id }), acknowledge: () => this.acknowledge(alert.id) });
    const fill = (row, alert) => fillAlertRow(row, alert, { isNew: newAlerts.ids.has(alert.id), isOpened: alert.id === this.opened });
    this.list = new UrgentList($("alerts"), { key: ({ id }) => id, make, fill });
    $("alert-filter").onchange = () => this.turnTo(0);
    $("alerts-back").onclick = () => this.turnTo(this.offset - PAGE_ALERTS);
    $("alerts-next").onclick = () => this.turnTo(this.offset + PAGE_ALERTS);
    $("alert-count").onclick = () => {
      $("alert-filter").value = "";
      this.turnTo(0);
      $("alerts-title").focus();
    };
    addEventListener("view", ({ detail }) => {
      this.opened = detail.alert;
      newAlerts.ids.delete(this.opened);
      this.draw();
    });
  },

  add(alert) {
    if (newAlerts.add(alert)) $("alert-news").replaceChildren("Alert: ", ...alertSentence(alert));
    this.watchNames.add(alert.watch);
    this.load();
  },

  // It was acknowledged or withdrawn. A row that is held in place shows that too, though it may have left the page.
  change(alert) {
    newAlerts.ids.delete(alert.id);
    this.page = this.page.map((other) => (other.id === alert.id ? { ...other, ...alert } : other));
    if (this.list.rows.has(alert.id)) this.list.fill(this.list.rows.get(alert.id), alert);
    this.load();
  },

  async acknowledge(id) {
    setText($("alerts-error"), "");
    try {
      this.change(await jsonOf(await request(`alerts/${encodeURIComponent(id)}/acknowledge`, { method: "POST" })));
    } catch (error) {
      setText($("alerts-error"), `The alert was not acknowledged. ${error.message}`);
    }
  },

  turnTo(offset) {
    this.offset = Math.max(offset, 0);
    this.isTurning = true;
    this.load();
  },

  async load() {
    this.isStale = true;
    if (this.isLoading) return;
    this.isLoading = true;
    while (this.isStale) {
      this.isStale = false;
      await this.fetchPage().catch((error) => setText($("alerts-note"), error.message));
      openedAlert.renew();
      await new Promise((resolve) => setTimeout(resolve, ALERTS_PAUSE_MS));
    }
    this.isLoading = false;
  },

  async fetchPage() {
    const { offset } = this;
    const watch = $("alert-filter").value;
    const open = await listAlerts({ state: "open", watch, offset, limit: PAGE_ALERTS });
    const rest = { offset: Math.max(offset - open.total, 0), limit: PAGE_ALERTS - open.latest.length };
    const closed = await listAlerts({ state: "closed", watch, ...rest });
    alertCount.open = watch ? (await listAlerts({ state: "open", limit: 0 })).total : open.total;
    this.total = open.total + closed.total;
    if (offset !== this.offset || watch !== $("alert-filter").value) return;
    if (offset > 0 && offset >= this.total) return this.turnTo(0);
    this.page = [...open.latest, ...closed.latest];
    for (const alert of this.page) this.watchNames.add(alert.watch);
    if (this.isTurning) {
      this.list.replace(this.page);
      $("alerts").scrollTop = 0;
    }
    this.isTurning = false;
    this.draw();
    this.showPager(open.total, watch);
  },

  draw() {
    this.list.show(this.page);
    alertCount.draw();
    const names = [...new Set([...watches.byName.keys(), ...this.watchNames])].sort();
    const chosen = $("alert-filter").value;
    setContent($("alert-filter"), [...names, chosen && !names.includes(chosen)], () => [
      new Option("All watches", ""),
      ...[...new Set([...names, chosen])].filter(Boolean).map((name) => new Option(name, name, false, name === chosen)),
    ]);
  },

  showPager(open, watch) {
    const { offset, page, total } = this;
    const range = total > PAGE_ALERTS ? `${number(offset + 1)} to ${number(offset + page.length)} of ` : "";
    setText($("alerts-note"), total ? `${range}${counted(total, "alert")}, ${open ? number(open) : "none"} open` : "");
    $("alerts").dataset.empty = watch ? "This watch has raised none." : "None so far. One falls due when a watch reaches a target or goes over its limit.";
    $("alert-choice").hidden = !total && !watch;
    $("alerts-pager").hidden = total <= PAGE_ALERTS;
    $("alerts-back").disabled = offset === 0;
    $("alerts-next").disabled = offset + PAGE_ALERTS >= total;
  },
};

async function listAlerts(given) {
  const response = await request(`alerts?${parameters(given)}`);
  return { latest: (await jsonOf(response)).reverse(), total: Number(response.headers.get("X-Total-Count")) };
}
