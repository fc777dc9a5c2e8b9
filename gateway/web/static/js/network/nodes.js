// The cards for the storage nodes, and the dialog with one node's disks.

import { h, named } from "../dom.js";
import { byName, count, number, size } from "../format.js";
import { badge, facts } from "../ui/controls.js";
import { openDialog } from "../ui/dialog.js";
import { empty } from "../ui/feedback.js";
import { Listing } from "../ui/listing.js";
import { diskMap } from "./diskmap.js";

/**
 * @typedef {import("./diskmap.js").Disk} Disk
 * @typedef {{id: string, org: string, state: string, address: string, slots: number, disks: number, share: number, used: number, fetched: number}} StorageNode
 */

/** @type {Record<string, Parameters<typeof badge>>} */
const states = {
  up: ["Up", "good", "check"],
  down: ["Down", "bad", "alert"],
  lost: ["Lost", "bad", "close"],
  draining: ["Draining", "warn", "move"],
  retired: ["Retired"],
};

/**
 * Says whether a node is up. Its byte counts mean nothing otherwise, as it reports them itself.
 * @param {StorageNode} node
 */
export const answers = ({ state }) => state === "up" || state === "draining";

/** @param {StorageNode} node */
const stateBadge = (node) => badge(...(states[node.state] ?? [node.state]));

/**
 * A bar for the slots in use, with a tick at the fair share.
 * @param {StorageNode} node
 */
function fillBar({ disks, share, slots }) {
  const [filled, tick] = [h("span"), h("i")];
  filled.style.width = `${Math.min(100, (100 * disks) / (slots || 1))}%`;
  tick.style.left = `${Math.min(100, (100 * share) / (slots || 1))}%`;
  return h("div", { class: "fill" },
    h("div", { class: "row spread" }, h("span", {}, `${number(disks)} of ${count(slots, "slot")}`), h("span", { class: "muted" }, `Fair share ${share.toFixed(1)}`)),
    h("div", { class: "bar", "aria-hidden": "true" }, filled, tick));
}

/** @param {Disk} disk */
function diskState(disk) {
  if (disk.moving_to === disk.node) return badge("Being checked", "warn", "history");
  if (disk.moving_to) return badge(`To ${disk.moving_to}`, "warn", "move");
  return disk.complete ? badge("Complete", "good", "check") : badge("Unavailable", "bad", "close");
}

/**
 * @param {StorageNode} node
 * @param {Disk[]} disks
 */
function showNode(node, disks) {
  /** @type {Listing<Disk>} */
  const listing = new Listing({
    label: "Virtual disks",
    name: (d) => `${d.cluster}.${d.index}`,
    columns: [
      { label: "Disk", compare: (a, b) => a.cluster - b.cluster, cell: (d) => `${d.cluster}.${d.index}` },
      { label: "Code", class: "wide-only", cell: (d) => d.code },
      { label: "Kind", cell: (d) => [d.parity ? "Parity" : "Data", d.hot && ", hot"] },
      { label: "Used", class: "fit number", compare: (a, b) => a.used - b.used, cell: (d) => answers(node) && size(d.used) },
      { label: "State", class: "fit", cell: diskState },
    ],
    whenEmpty: () => empty("network", "No disks", "This node holds no virtual disks."),
  });
  listing.show(disks);
  openDialog({ title: node.id, subject: "As it was when you opened this. Disks are named cluster.index.", size: "wide" },
    facts({
      State: stateBadge(node),
      Organisation: named(node.org),
      Address: node.address && h("code", {}, node.address),
      Stored: answers(node) && size(node.used),
      Fetched: answers(node) && `${size(node.fetched)} for moves and repairs since it started`,
    }),
    listing.element);
}

/**
 * @param {StorageNode} node
 * @param {Disk[]} disks
 * @param {number} arriving
 */
function nodeCard(node, disks, arriving) {
  const parity = disks.filter((d) => d.parity).length;
  const tally = [
    `${disks.length - parity} data`, `${parity} parity`, `${disks.filter((d) => d.hot).length} hot`, arriving > 0 && `${arriving} moving in`,
  ].filter(Boolean).join(" · ");
  return h("li", { class: `card node node-${node.state}` },
    h("div", { class: "row spread" },
      h("h4", {}, h("button", { type: "button", class: "plain", title: "Show its disks", "data-key": `node ${node.id}`, onclick: () => showNode(node, disks) }, named(node.id))),
      stateBadge(node)),
    diskMap(disks, arriving, node.slots),
    h("p", { class: "row spread muted" }, h("span", {}, tally), answers(node) && h("span", {}, size(node.used))),
    fillBar(node));
}

/**
 * @param {StorageNode[]} nodes
 * @param {Disk[]} disks
 */
export function organisations(nodes, disks) {
  const held = Map.groupBy(disks, (d) => d.node);
  const arriving = Map.groupBy(disks.filter((d) => d.moving_to !== d.node), (d) => d.moving_to);
  return [...Map.groupBy(nodes, (n) => n.org)].sort(([a], [b]) => byName(a, b)).map(([org, own]) =>
    h("section", { class: "org" },
      h("div", { class: "row spread" },
        h("h3", {}, named(org)),
        h("small", { class: "muted" }, `${own.filter(answers).length} of ${count(own.length, "node")} up`)),
      h("ul", {}, own.map((n) => nodeCard(n, held.get(n.id) ?? [], arriving.get(n.id)?.length ?? 0)))));
}
