// Draws a node's virtual disks. All the disks of one kind are one SVG path, so a
// node with thousands costs no more elements than a node with one.

import { h } from "../dom.js";

/**
 * @typedef {object} Disk
 * @property {number} cluster
 * @property {string} code
 * @property {number} index
 * @property {string} node
 * @property {boolean} parity
 * @property {boolean} hot
 * @property {number} used
 * @property {boolean} complete
 * @property {string} [moving_to]
 */

const namespace = "http://www.w3.org/2000/svg";
const pitch = 12;

// Free slots are left out beyond this many, or the disks would be too small to see.
const mostFree = 512;

// Each kind has its own shape as well as its own colour. They are drawn in this order.
const kinds = {
  data: { label: "Data", shape: "m1 1h10v10h-10z" },
  parity: { label: "Parity", shape: "m1.6 1.6h8.8v8.8h-8.8z" },
  hot: { label: "Hot (recently read)", shape: "m3.7 6a2.3 2.3 0 1 0 4.6 0a2.3 2.3 0 1 0-4.6 0" },
  leaving: { label: "Moving out", shape: "m2 1.5l9 4.5l-9 4.5z" },
  arriving: { label: "Moving in", shape: "m10 2l-8 4l8 4z" },
  missing: { label: "Unavailable", shape: "m2.5 2.5l7 7m0-7l-7 7" },
  free: { label: "Free slot", shape: "m1 1h10v10h-10z" },
};

/** @typedef {keyof typeof kinds} Kind */

/**
 * @param {Disk} disk
 * @returns {Kind[]}
 */
function marksOf(disk) {
  if (disk.moving_to && disk.moving_to !== disk.node) return ["leaving"];
  if (!disk.complete) return ["missing"];
  const kind = disk.parity ? "parity" : "data";
  return disk.hot ? [kind, "hot"] : [kind];
}

/**
 * @param {Kind[][]} cells
 * @param {number} columns
 */
function draw(cells, columns) {
  const svg = document.createElementNS(namespace, "svg");
  svg.setAttribute("viewBox", `0 0 ${columns * pitch} ${Math.ceil(cells.length / columns) * pitch}`);
  svg.setAttribute("class", "disks");
  svg.setAttribute("aria-hidden", "true");
  for (const [kind, { shape }] of Object.entries(kinds)) {
    const d = cells.map((marks, i) => (marks.some((m) => m === kind) ? `M${(i % columns) * pitch} ${Math.floor(i / columns) * pitch}${shape}` : "")).join("");
    if (!d) continue;
    const path = svg.appendChild(document.createElementNS(namespace, "path"));
    path.setAttribute("class", `disk-${kind}`);
    path.setAttribute("d", d);
  }
  return svg;
}

/**
 * @param {Disk[]} disks
 * @param {number} arriving
 * @param {number} slots
 */
export function diskMap(disks, arriving, slots) {
  const free = Math.max(0, slots - disks.length - arriving);
  const cells = [
    ...disks.toSorted((a, b) => Number(a.parity) - Number(b.parity) || a.cluster - b.cluster).map(marksOf),
    ...Array(arriving).fill(["arriving"]),
    ...Array(free > mostFree ? 0 : free).fill(["free"]),
  ];
  return draw(cells, Math.max(20, Math.ceil(Math.sqrt(cells.length * 4))));
}

export function legend() {
  return h("ul", { class: "legend", "aria-label": "Legend" }, Object.entries(kinds).map(([kind, { label }]) =>
    h("li", {}, draw([kind === "hot" ? ["data", "hot"] : [/** @type {Kind} */ (kind)]], 1), label)));
}
