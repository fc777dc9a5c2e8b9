// The operators' page, which follows the state of the network.

import { get } from "../api.js";
import { fill, h, named, redraw } from "../dom.js";
import { capital, count, exactTime, sentence, size } from "../format.js";
import { pageHead } from "../ui/controls.js";
import { empty, failed, loading, notice } from "../ui/feedback.js";
import { icon } from "../ui/icons.js";
import { legend } from "./diskmap.js";
import { answers, organisations } from "./nodes.js";

/**
 * @typedef {import("./diskmap.js").Disk} Disk
 * @typedef {object} Status
 * @property {boolean} healthy
 * @property {string[]} problems
 * @property {string[]} warnings
 * @property {{kind: string, height: number}} ledger
 * @property {number} disk_size
 * @property {number} imbalance
 * @property {number} survivable
 * @property {{recoveries: number, percent: string, assumptions: string, withheld?: string}} [reliability]
 * @property {string[]} fatal_orgs
 * @property {import("./nodes.js").StorageNode[]} nodes
 * @property {{id: number, code: string, disks: Omit<Disk, "cluster" | "code">[]}[]} clusters
 */

const pollMilliseconds = 2000;

/**
 * @param {Status} status
 * @returns {{word: string, tone: string, mark: import("../ui/icons.js").IconName}}
 */
function health({ healthy, survivable, clusters }) {
  if (healthy) return { word: "Healthy", tone: "good", mark: "done" };
  if (survivable < 0) return { word: "Data unavailable", tone: "bad", mark: "error" };
  const whole = clusters.every((c) => c.disks.every((d) => d.complete));
  return whole ? { word: "Rebalancing", tone: "info", mark: "move" } : { word: "Degraded", tone: "warn", mark: "alert" };
}

/**
 * @param {string} label
 * @param {import("../dom.js").Content} value
 * @param {string} detail
 */
const tile = (label, value, detail, tone = "") => h("div", { class: `card tile ${tone}` }, h("dt", {}, label), h("dd", {}, h("strong", {}, value), h("small", {}, detail)));

/** @param {Status} status */
function reliabilityTile({ reliability }) {
  const label = "Yearly reliability";
  if (!reliability) return tile(label, "Unknown", "Too few nodes for the codes in use");
  if (reliability.withheld) return tile(label, "Not given", reliability.withheld);
  const { percent } = reliability;
  const nines = percent.match(/99\.(9{3,})/);
  return nines ? tile(label, `${nines[1].length + 2} nines`, percent) : tile(label, percent, "chance of no loss in a year");
}

/** @param {Status} status */
function fatalOrgsTile({ fatal_orgs: orgs }) {
  const label = "Losing an organisation";
  if (orgs.length === 0) return tile(label, "Survivable", "Any one can fail now, with no data lost");
  return tile(label, "Loses data", `if it is ${orgs.join(" or ")}`, "bad");
}

/** @param {Status} status */
function tiles(status) {
  const { nodes, survivable } = status;
  const { word, tone, mark } = health(status);
  const serving = nodes.filter((n) => n.state !== "retired");
  const capacity = serving.filter((n) => n.state !== "lost").reduce((sum, n) => sum + n.slots * status.disk_size, 0);
  return h("dl", { class: "tiles" },
    tile("State", [icon(mark), word], `${serving.filter(answers).length} of ${count(serving.length, "node")} up`, tone),
    tile("Losses survivable", survivable > 0 ? count(survivable, "node") : "None",
      survivable > 0 ? "can fail now, with no data lost" : survivable === 0 ? "One more failure could lose data" : "Some data cannot be read", survivable > 0 ? "" : "bad"),
    reliabilityTile(status),
    fatalOrgsTile(status),
    tile("Stored, with parity", size(nodes.reduce((sum, n) => sum + n.used, 0)), `of ${size(capacity)} capacity`));
}

/**
 * @param {"bad" | "warn"} tone
 * @param {string} title
 * @param {string[]} messages
 */
const messageList = (tone, title, messages) => messages.length > 0 && notice(tone, h("strong", {}, title), h("ul", {}, messages.map((m) => h("li", {}, sentence(m)))));

/** @param {Disk[]} disks */
function moves(disks) {
  const routes = [...Map.groupBy(disks.filter((d) => d.moving_to), (d) => `${d.node}/${d.moving_to}`).values()];
  return routes.length > 0 && h("section", { class: "card" },
    h("header", {}, h("h2", {}, "Moves in progress")),
    h("ul", { class: "moves padded" }, routes.map(([{ node, moving_to: to = "" }, ...more]) => h("li", {},
      named(node),
      node === to ? " is checking" : [icon("move"), h("span", { class: "unseen" }, "to"), named(to)],
      h("span", { class: "muted" }, count(more.length + 1, "disk"))))));
}

/** @param {Status} status */
function overview(status) {
  const { nodes, clusters, ledger, reliability } = status;
  const disks = clusters.flatMap((c) => c.disks.map((d) => ({ ...d, cluster: c.id, code: c.code })));
  return [
    tiles(status),
    messageList(status.survivable < 0 ? "bad" : "warn", "Problems", status.problems),
    messageList("warn", "Warnings", status.warnings),
    moves(disks),
    h("div", { class: "row spread nodes-head" }, h("h2", {}, "Storage nodes"), legend()),
    nodes.length > 0
      ? h("div", { class: "orgs" }, organisations(nodes, disks))
      : h("div", { class: "card" }, empty("network", "No storage nodes", "An organisation's administrator registers them.")),
    h("small", { class: "muted" },
      `${capital(ledger.kind)} ledger, ${count(ledger.height, "block")}. `,
      `${count(disks.length, "virtual disk")} of ${size(status.disk_size)} in ${count(clusters.length, "cluster")}, ${size(status.imbalance)} from an even balance.`,
      reliability && ` There is room to rebuild ${count(reliability.recoveries, "lost node")} in a row.`,
      reliability && !reliability.withheld && ` Reliability assumes that ${reliability.assumptions}.`),
  ];
}

/** @param {import("../shell.js").Visit} visit */
export function networkPage({ signal }) {
  const body = h("div", { class: "stack" }, h("div", { class: "card" }, loading("Asking every node…")));
  const stale = h("div", { role: "alert" });
  const updated = h("small", { class: "muted updated" });
  const spoken = h("p", { class: "unseen", role: "status" });
  let shown = "";
  let timer = 0;

  /** @param {Status} status */
  function show(status) {
    fill(stale);
    fill(updated, `Updated ${exactTime(new Date().toISOString())}`);
    const state = JSON.stringify(status);
    if (state === shown) return;
    shown = state;
    redraw(body, overview(status));
    const summary = `Network state: ${health(status).word}.`;
    if (spoken.textContent !== summary) fill(spoken, summary);
  }

  async function poll() {
    try {
      if (!document.hidden || !shown) show(await get("status", { signal }));
    } catch (error) {
      if (!shown) redraw(body, h("div", { class: "card" }, failed(error, poll)));
      else if (!stale.firstChild) fill(stale, notice("bad", `This page is out of date, and keeps trying. ${sentence(error.message)}`));
    }
    clearTimeout(timer);
    if (!signal.aborted) timer = setTimeout(poll, pollMilliseconds);
  }

  poll();
  return [pageHead({ title: "Network", below: "Where the data lives, and how well it is protected. This page updates by itself.", actions: updated }), stale, body, spoken];
}
