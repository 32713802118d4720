// Requests to the service, and the traces that it gives.
"use strict";

const TOKEN_KEY = `timereach token ${location.pathname}`;
const LONGEST_QUERY = 7000; // characters; the service refuses a much longer address
const PATH_ROWS = 200; // of a longer path, only the two ends are shown

class Unauthorized extends Error {}

// An error has the `status`, and the `answer` that came with it.
async function request(path, options = {}) {
  const token = sessionStorage.getItem(TOKEN_KEY);
  const headers = { ...options.headers, ...(token && { Authorization: `Bearer ${token}` }) };
  const response = await fetch(`api/v1/${path}`, { ...options, headers, cache: "no-store" }).catch(() => {
    throw new Error("The service does not answer.");
  });
  if (response.ok) return response;
  const answer = await response.json().catch(() => ({}));
  const Kind = { 401: Unauthorized, 410: Expired }[response.status] ?? Error;
  throw Object.assign(new Kind(answer.error ?? `The service answered with status ${response.status}.`), { status: response.status, answer });
}

const jsonOf = async (response) => parseJson(await response.text());
const get = async (path, signal) => jsonOf(await request(path, { signal }));

// Leaves out what is empty or false.
const parameters = (given) => new URLSearchParams(Object.entries(given).filter(([, value]) => value !== "" && value !== false));

// EventSource cannot send a token, so the stream is read here.
async function* serverEvents(response) {
  const reader = response.body.pipeThrough(new TextDecoderStream()).getReader();
  let rest = "";
  for (let chunk; !(chunk = await reader.read()).done; ) {
    const messages = (rest + chunk.value).split(/\r?\n\r?\n/);
    rest = messages.pop();
    for (const message of messages) {
      const field = (name) => message.split(/\r?\n/).filter((line) => line.startsWith(name)).map((line) => line.slice(name.length).trim());
      const data = field("data:").join("\n");
      if (data) yield [field("event:")[0], data];
    }
  }
}

const searchNodes = (contains, limit) => get(`nodes?${new URLSearchParams({ contains, limit })}`);

// The service keeps the trace, so all its pages, paths and branches are of one moment.
async function servedTrace(question) {
  const asked = `trace?${questionParameters(question)}`;
  if (asked.length > LONGEST_QUERY) throw new Error("These are too many nodes to trace here. Remove some, or use timereach trace --cases.");
  const summary = await get(`${asked}&moment=new&limit=${PAGE_ROWS}`);
  const route = (more) => `${asked}&${parameters({ moment: summary.moment, ...more })}`;

  async function path(node) {
    let head;
    try {
      head = await get(route({ path: node, limit: PATH_ROWS }));
    } catch (error) {
      if (error.status === 404) return { unseen: error.message };
      if (error.answer?.caveats) return { caveats: error.answer.caveats };
      throw error;
    }
    if (head.total <= PATH_ROWS) return head;
    const half = PATH_ROWS / 2;
    const tail = await get(route({ path: node, offset: head.total - half }));
    return { rows: [...head.rows.slice(0, half), ...tail.rows], skipped: head.total - PATH_ROWS, tree: [] };
  }

  return {
    summary,
    path,
    page: (offset, order) => get(route({ offset, limit: PAGE_ROWS, ...order })),
    branch: (branch, offset, limit) => get(route({ branch, offset, limit })),
    csv: async ({ sort, descending }) => (await request(route({ format: "csv", sort, descending }))).blob(),
  };
}

const servedTraces = {
  isLive: true,
  view: (view) => view,
  has: () => true,
  search: searchNodes,
  searchReached: searchNodes,
  trace: servedTrace,
  rule: () => live.status.rule,
};
