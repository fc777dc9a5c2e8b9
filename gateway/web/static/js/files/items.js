// What a folder's page shows for each file and folder, and what can be done with them.

import { linkToReads } from "../audit/links.js";
import { h, named } from "../dom.js";
import { byName, day, size, time } from "../format.js";
import { baseOf, linkTo, may, parentOf } from "../paths.js";
import { badge, button, iconButton } from "../ui/controls.js";
import { menuButton } from "../ui/menu.js";
import { actionColumn } from "../ui/table.js";
import { downloadItems } from "./download.js";
import { releaseHold, setHold } from "./holds.js";
import { move, remove, rename } from "./organise.js";
import { fileLink, folderLink, nameCell } from "./parts.js";
import { isPicture } from "./preview.js";
import { share } from "./share.js";
import { showVersions } from "./versions.js";

/** @typedef {import("../api.js").Info} Info */

/**
 * The folder on show.
 * @typedef {object} Place
 * @property {string} path
 * @property {import("../api.js").Grant[]} held the member's own grants
 * @property {import("../api.js").SpaceDetails} space
 * @property {() => void} refresh
 */

/** @param {Info} info */
export const isFile = (info) => info.type === "file";

/** @type {(place: Place, path: string) => boolean} */
const hasHold = ({ space }, path) => space.holds.some((hold) => hold.path === path);

/**
 * @param {Place} place
 * @param {Info} info
 */
function name(place, info) {
  const { path } = info;
  const hold = hasHold(place, path) && [" ", badge("Legal hold", "warn", "lock")];
  const folder = parentOf(path);
  const where = folder !== place.path && h("small", {}, "In ", h("a", { href: linkTo(folder), "data-key": `above ${path}` }, named(folder.slice(place.path.length + 1))));
  if (!isFile(info)) return nameCell("folder", [folderLink(path), hold], where);
  const link = may(place.held, "read", path) ? fileLink(info) : named(baseOf(path));
  return nameCell(isPicture(path) ? "picture" : "file", [link, hold], [where, h("small", { class: "narrow-only" }, `${size(info.size)} · ${day(info.modified)}`)]);
}

/**
 * @param {Place} place
 * @param {Info} info
 */
function actions(place, info) {
  const { held, refresh } = place;
  const { path } = info;
  const base = baseOf(path);
  const manages = may(held, "manage", path);
  const reads = may(held, "read", path);
  const lists = may(held, "list", path);
  const writes = may(held, "write", path);
  const showSharing = () => share(path, held).then(refresh);
  return [
    reads && iconButton("download", `Download ${base}`, { onclick: () => downloadItems([info]) }),
    manages && h("span", { class: "wide-only" }, iconButton("share", `Share ${base}`, { onclick: showSharing })),
    menuButton(`More actions for ${base}`, [
      lists && { label: manages ? "Share" : "Who has access", icon: "people", run: showSharing },
      isFile(info) && { label: "Versions and receipts", icon: "history", run: () => showVersions(path, held).then(refresh) },
      lists && { label: "Who read this", icon: "eye", run: () => (location.hash = linkToReads(path)) },
      may(held, "write", parentOf(path)) && { label: "Rename", icon: "rename", run: () => rename(info, held).then(refresh) },
      writes && { label: "Move", icon: "move", run: () => move([info], place.path, held).then(refresh) },
      manages && (hasHold(place, path)
        ? { label: "Release legal hold", icon: "lock", run: () => releaseHold(path).then(refresh) }
        : { label: "Set legal hold", icon: "lock", run: () => setHold(path).then(refresh) }),
      writes && { label: "Delete", icon: "trash", danger: true, run: () => remove([info], place.space).then(refresh) },
    ]),
  ];
}

/**
 * @param {Place} place
 * @returns {import("../ui/table.js").Column<Info>[]}
 */
export const columns = (place) => [
  { label: "Name", compare: (a, b) => byName(baseOf(a.path), baseOf(b.path)), cell: (e) => name(place, e) },
  { label: "Size", class: "fit number muted wide-only", compare: (a, b) => a.size - b.size, cell: (e) => isFile(e) && size(e.size) },
  {
    label: "Modified", class: "fit muted wide-only", cell: (e) => isFile(e) && time(e.modified),
    compare: (a, b) => (isFile(a) ? Date.parse(a.modified ?? "") - Date.parse(b.modified ?? "") : 0),
  },
  { label: "Stored by", class: "fit muted wide-only", compare: (a, b) => byName(a.writer ?? "", b.writer ?? ""), cell: (e) => named(e.writer ?? "") },
  actionColumn((e) => actions(place, e)),
];

/**
 * The buttons for the items that are selected.
 * @param {Place} place
 * @param {Info[]} items
 */
export function selectionTools({ path, held, space, refresh }, items) {
  /** @param {import("../api.js").Right} right */
  const mayAll = (right) => items.every((item) => may(held, right, item.path));
  const inOneFolder = items.every((item) => parentOf(item.path) === parentOf(items[0].path));
  /** @type {(label: string, icon: import("../ui/icons.js").IconName, onclick: () => unknown) => HTMLElement} */
  const tool = (label, icon, onclick) => button(label, { kind: "small", icon, onclick, "data-key": `${label} selection` });
  return [
    mayAll("read") && inOneFolder && tool("Download", "download", () => downloadItems(items)),
    mayAll("write") && [tool("Move", "move", () => move(items, path, held).then(refresh)), tool("Delete", "trash", () => remove(items, space).then(refresh))],
  ];
}
