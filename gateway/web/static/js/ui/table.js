// Tables, plain or with sorting, a filter and pages.

import { fill, h, redraw } from "../dom.js";
import { count, number } from "../format.js";
import { button, input } from "./controls.js";
import { empty } from "./feedback.js";
import { icon } from "./icons.js";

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
function plainHeader(column) {
  return h("th", { scope: "col", class: column.class }, h("span", { class: column.unseen && "unseen" }, column.label));
}

const pageSize = 100;

/**
 * A card with a table that the member can sort, filter and page through.
 * @template T
 */
export class Listing {
  /** @type {T[]} */
  #rows = [];
  #options;
  #sortedBy;
  #direction = 1;
  #page = 0;
  #filter = input({ type: "search", placeholder: "Filter by name", "aria-label": "Filter by name", oninput: () => this.#turn(0) });
  #total = h("span", { class: "muted", role: "status" });
  #head = h("header", { hidden: true }, h("div", { class: "search" }, icon("search"), this.#filter), this.#total);
  #body = h("div");
  #foot = h("footer");
  element = h("section", { class: "card" }, this.#head, this.#body, this.#foot);

  /**
   * @param {object} options
   * @param {string} options.label
   * @param {Column<T>[]} options.columns the first is the order to begin with
   * @param {(row: T) => string} options.name what the filter searches
   * @param {(row: T) => number} [options.group] rows of a lower group come first in any order
   * @param {() => Content} options.whenEmpty
   */
  constructor(options) {
    this.#options = options;
    this.#sortedBy = options.columns[0];
  }

  /**
   * Shows rows, keeping the order, filter, page and focus.
   * @param {T[]} rows
   */
  show(rows) {
    this.#rows = rows;
    this.#head.hidden = rows.length === 0;
    if (rows.length === 0) this.instead(this.#options.whenEmpty());
    else this.#turn(this.#page);
  }

  /**
   * Shows a state in place of the rows.
   * @param {Content} state
   */
  instead(state) {
    this.#head.hidden = true;
    redraw(this.#body, state);
    fill(this.#foot);
  }

  /** @param {number} page */
  #turn(page) {
    const { label, columns } = this.#options;
    const rows = this.#matching();
    const last = Math.max(0, Math.ceil(rows.length / pageSize) - 1);
    this.#page = Math.max(0, Math.min(page, last));
    const start = this.#page * pageSize;
    const shown = rows.slice(start, start + pageSize);
    fill(this.#total, this.#filter.value && `${number(rows.length)} of `, count(this.#rows.length, "item"));
    redraw(this.#body, shown.length > 0
      ? table(label, columns, shown, (column) => this.#header(column))
      : empty("search", "No matches", "No name here contains that text."));
    redraw(this.#foot, last > 0 && [
      h("span", {}, `${number(start + 1)}–${number(start + shown.length)} of ${number(rows.length)}`),
      h("div", { class: "row" },
        this.#page > 0 && button("Previous", { kind: "small", "data-key": "previous", onclick: () => this.#turn(this.#page - 1) }),
        this.#page < last && button("Next", { kind: "small", "data-key": "next", onclick: () => this.#turn(this.#page + 1) })),
    ]);
  }

  #matching() {
    const { name, group = () => 0 } = this.#options;
    const wanted = this.#filter.value.normalize().toLowerCase();
    return this.#rows
      .filter((row) => name(row).toLowerCase().includes(wanted))
      .sort((a, b) => group(a) - group(b) || this.#direction * (this.#sortedBy.compare?.(a, b) ?? 0));
  }

  /** @param {Column<T>} column */
  #header(column) {
    if (!column.compare) return plainHeader(column);
    const active = column === this.#sortedBy;
    const onclick = () => {
      this.#direction = active ? -this.#direction : 1;
      this.#sortedBy = column;
      this.#turn(0);
    };
    return h("th", { scope: "col", class: column.class, "aria-sort": active && (this.#direction > 0 ? "ascending" : "descending") },
      h("button", { type: "button", class: "plain", "data-key": `sort ${column.label}`, onclick },
        column.label, active && icon(this.#direction > 0 ? "up" : "down")));
  }
}
