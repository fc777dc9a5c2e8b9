// Pieces that the pages about spaces, folders and shares have in common.

import { h, named } from "../dom.js";
import { count } from "../format.js";
import { baseOf, linkTo, namesOf, pathOf, spaceOf } from "../paths.js";
import { pageHead, tabs } from "../ui/controls.js";
import { icon } from "../ui/icons.js";
import { download } from "./download.js";
import { hasPreview, preview } from "./preview.js";

/** @typedef {import("../api.js").Info} Info */
/** @typedef {import("../dom.js").Content} Content */

/**
 * An icon, a name, and a line of detail under it.
 * @param {import("../ui/icons.js").IconName} kind
 * @param {Content} name
 * @param {Content} [detail]
 */
export const nameCell = (kind, name, detail) => h("div", { class: "entry" }, icon(kind), h("div", {}, name, detail));

/** @param {string} path */
export const folderLink = (path) => h("a", { href: linkTo(path), "data-key": `open ${path}` }, named(baseOf(path)));

/**
 * A file's name, which shows the file if the browser can, and otherwise downloads it.
 * @param {Info} info
 */
export function fileLink(info) {
  const [title, open] = hasPreview(info) ? ["Preview", preview] : ["Download", download];
  return h("button", { type: "button", class: "plain", title, "data-key": `open ${info.path}`, onclick: () => open(info.path) }, named(baseOf(info.path)));
}

/**
 * Names one item, or counts several.
 * @param {{path: string}[]} items
 */
export const subjectOf = (items) => (items.length === 1 ? named(baseOf(items[0].path)) : count(items.length, "item"));

/** @param {string} who */
export const isRole = (who) => who.startsWith("role:");

/** @param {string} path */
function breadcrumbs(path) {
  const names = namesOf(path);
  return h("nav", { "aria-label": "Breadcrumbs" }, h("ol", { class: "crumbs" }, names.map((_, depth) =>
    h("li", {}, h("a", { href: linkTo(pathOf(names.slice(0, depth))) }, depth === 0 ? "Files" : named(names[depth - 1])), icon("chevron")))));
}

/**
 * The top of a folder's pages, with the tabs that lead from one to another.
 * @param {string} path
 * @param {"files" | "trash" | "settings"} page
 * @param {Content} [actions]
 */
export function folderHead(path, page, actions) {
  const pages = [[linkTo(path), "Contents"], [linkTo(path, "trash"), "Trash"], [linkTo(spaceOf(path), "settings"), "Space settings"]];
  return [pageHead({ above: breadcrumbs(path), title: named(baseOf(path)), actions }), tabs("This folder", pages, linkTo(path, page))];
}
