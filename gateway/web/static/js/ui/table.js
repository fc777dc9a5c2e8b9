// Plain tables.

import { h } from "../dom.js";

/** @typedef {import("../dom.js").Content} Content */

/**
 * @template T
 * @typedef {object} Column
 * @property {string} label
 * @property {(row: T) => Content} cell
 * @property {string} [class]
 * @property {boolean} [unseen] the label is for screen readers only
 * @property {(a: T, b: T) => number} [compare] makes the column sortable in a Listing
 */

/**
 * @template T
 * @param {string} label
 * @param {Column<T>[]} columns
 * @param {T[]} rows
 * @param {(column: Column<T>) => HTMLElement} [header]
 */
export function table(label, columns, rows, header = plainHeader) {
  return h("table", { "aria-label": label },
    h("thead", {}, h("tr", {}, columns.map(header))),
    h("tbody", {}, rows.map((row) => h("tr", {}, columns.map((c) => h("td", { class: c.class }, c.cell(row)))))));
}

/** @param {Column<any>} column */
export function plainHeader(column) {
  return h("th", { scope: "col", class: column.class }, h("span", { class: column.unseen && "unseen" }, column.label));
}

/**
 * The last column, which holds each row's buttons.
 * @template T
 * @param {(row: T) => Content} buttons
 * @returns {Column<T>}
 */
export const actionColumn = (buttons) => ({ label: "Actions", unseen: true, class: "fit", cell: (row) => h("div", { class: "row actions" }, buttons(row)) });
