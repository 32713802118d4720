// The pipeline's health, from its status.
"use strict";

const RATE_SECONDS = 5;
let recentStatus = [];

function eventRate({ now, events }) {
  // A smaller count means that the service was restarted.
  recentStatus = recentStatus.filter((old) => old.events <= events && now - old.now <= RATE_SECONDS + 0.5);
  recentStatus.push({ now, events });
  const [first] = recentStatus;
  return now > first.now ? (events - first.events) / (now - first.now) : null;
}

function alertTiles({ watches, alerts }) {
  if (!watches && !alerts?.raised) return [];
  const tiles = [{ label: "Alerts raised", value: number(alerts.raised), note: counted(watches, "watch", "watches") }];
  if (alerts.problem || alerts.waiting) {
    const value = `${alerts.problem ? "failing, " : ""}${number(alerts.waiting)} waiting`;
    tiles.push({ label: "Alert delivery", value, note: alerts.problem ?? "", tone: alerts.problem ? "bad" : "" });
  }
  return tiles;
}

// The watermark, by what it does.
function lateNote({ watermark }) {
  return watermark == null ? "" : `New ones are late if they are before ${clock.phrase(watermark)}${clock.zoneLabel()}.`;
}

function showHealth(status) {
  const { late, rejected, memory_bytes: memory, memory_budget_bytes: budget, last_checkpoint: saved } = status;
  const reasons = Object.entries(status.rejected_by_reason ?? {}).map(([reason, count]) => `${reason} ${number(count)}`);
  const rate = eventRate(status);
  const tiles = [
    { label: "Events a second", value: number(rate > 100 ? Math.round(rate) : rate), note: `${number(status.events)} in all` },
    { label: "Being put in order", value: counted(status.buffered, "event") },
    { label: "Late events", value: number(late), note: lateNote(status), tone: late ? "warn" : "" },
    { label: "Rejected", value: number(rejected), note: reasons.join(", "), tone: rejected ? "warn" : "" },
    { label: "History", value: bytes(status.store_bytes), note: counted(status.store_events, "event") },
    { label: "Memory", value: bytes(memory), note: budget ? `of ${bytes(budget)}` : "", tone: budget && memory > 0.9 * budget ? "warn" : "" },
    { label: "Last checkpoint", value: !status.checkpoints ? "off" : saved ? `${duration(status.now - saved)} ago` : "none yet" },
    ...alertTiles(status),
    ...status.sources.map(({ name, reachable, lag }) => ({
      label: `Source ${name}`,
      value: reachable === false ? "unreachable" : "reachable",
      note: lag == null ? "" : `${counted(lag, "record")} behind`,
      tone: reachable === false ? "bad" : "good",
    })),
  ];
  showTiles($("health"), tiles);
  $("health-card").hidden = false;
}
