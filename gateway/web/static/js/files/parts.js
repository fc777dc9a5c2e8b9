// Pieces that the listings of spaces, folders and shares have in common.

import { h, named } from "../dom.js";
import { capital, day, size } from "../format.js";
import { baseOf, linkTo } from "../paths.js";
import { badge } from "../ui/controls.js";
import { icon } from "../ui/icons.js";
import { download } from "./actions.js";

/** @typedef {import("../api.js").Info} Info */

/**
 * An icon, a name, and a line of detail under it.
 * @param {import("../ui/icons.js").IconName} kind
 * @param {HTMLElement} name
 * @param {import("../dom.js").Content} [detail]
 */
export const nameCell = (kind, name, detail) => h("div", { class: "entry" }, icon(kind), h("div", {}, name, detail));

/** @param {string} path */
export const folderLink = (path) => h("a", { href: linkTo(path), "data-key": `open ${path}` }, named(baseOf(path)));

/** @param {Info} info */
export function fileLink(info) {
  return h("button", { type: "button", class: "plain", title: "Download", "data-key": `open ${info.path}`, onclick: () => download(info.path) },
    named(baseOf(info.path)));
}

/**
 * The columns that a narrow screen has no room for.
 * @param {Info} info
 */
export const fileDetail = (info) => h("small", { class: "narrow-only" }, `${size(info.size)} · ${day(info.modified)}`);

/** @param {import("../api.js").Right} [right] absent for a space of which only parts are shared */
export const rightBadge = (right) => badge(right ? capital(right) : "Some items", right === "manage" ? "info" : "");

/** @param {string} who */
export const isRole = (who) => who.startsWith("role:");
