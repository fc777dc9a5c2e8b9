// A card with a table that the member can sort, filter, page through and select from.

import { fill, h, redraw } from "../dom.js";
import { count, number } from "../format.js";
import { button, input } from "./controls.js";
import { empty, failed, loading } from "./feedback.js";
import { icon } from "./icons.js";
import { plainHeader, table } from "./table.js";

/** @typedef {import("../dom.js").Content} Content */
/** @template T @typedef {import("./table.js").Column<T>} Column */

/**
 * @template T
 * @typedef {object} Options
 * @property {string} label
 * @property {Column<T>[]} columns the first is the order to begin with
 * @property {(row: T) => string} name what the filter searches, and what a row's checkbox is called
 * @property {() => Content} whenEmpty
 * @property {(row: T) => number} [group] rows of a lower group come first in any order
 * @property {{label: string, run: (text: string) => void}} [search] takes the place of the filter
 * @property {() => Content} [tools] buttons for the whole listing
 * @property {{key: (row: T) => string, tools: (rows: T[]) => Content}} [selection] gives rows checkboxes
 */

const pageSize = 100;

/** @template T */
export class Listing {
  /** @type {T[]} */
  #rows = [];
  /** @type {Set<string>} */
  #selected = new Set();
  #options;
  #sortedBy;
  #direction = 1;
  #page = 0;
  #filter;
  #total = h("span", { class: "muted", role: "status" });
  #tools = h("div", { class: "row" });
  #head;
  #body = h("div", {}, loading());
  #foot = h("footer");

  /** @param {Options<T>} options */
  constructor(options) {
    this.#options = options;
    this.#sortedBy = options.columns[0];
    const label = options.search?.label ?? "Filter by name";
    const oninput = () => (options.search ? options.search.run(this.#filter.value) : this.#turn(0));
    this.#filter = input({ type: "search", placeholder: label, "aria-label": label, oninput });
    this.#head = h("header", { class: "listing-head", hidden: true }, h("div", { class: "search" }, icon("search"), this.#filter), this.#total, this.#tools);
    this.element = h("section", { class: "card" }, this.#head, this.#body, this.#foot);
  }

  /**
   * Shows rows, keeping the order, filter, page, selection and focus.
   * @param {T[]} rows
   */
  show(rows) {
    this.#rows = rows;
    this.#head.hidden = false;
    if (rows.length === 0) this.instead(this.#options.whenEmpty());
    else this.#turn(this.#page);
  }

  /**
   * Shows the rows that produce gives, or why it could not.
   * @param {() => Promise<T[]>} produce
   */
  async load(produce) {
    try {
      const rows = await produce();
      // Drawing the same again could swallow a click.
      if (this.#body.querySelector("table") && JSON.stringify(rows) === JSON.stringify(this.#rows)) return;
      this.show(rows);
    } catch (error) {
      this.instead(failed(error, () => this.load(produce)));
    }
  }

  /**
   * Shows a state in place of the rows.
   * @param {Content} state
   */
  instead(state) {
    this.#selected.clear();
    this.#head.hidden = !this.#filter.value;
    fill(this.#total);
    redraw(this.#tools);
    redraw(this.#body, state);
    fill(this.#foot);
  }

  /** @param {number} page */
  #turn(page) {
    const { label, columns, selection } = this.#options;
    const rows = this.#matching();
    const last = Math.max(0, Math.ceil(rows.length / pageSize) - 1);
    this.#page = Math.max(0, Math.min(page, last));
    const start = this.#page * pageSize;
    const shown = rows.slice(start, start + pageSize);
    this.#summarise(rows);
    const boxes = selection && this.#checkboxes(rows, selection.key);
    redraw(this.#body, shown.length > 0
      ? table(label, boxes ? [boxes.column, ...columns] : columns, shown, (column) => (column === boxes?.column ? boxes.header : this.#header(column)))
      : empty("search", "No matches", "No name here contains that text."));
    redraw(this.#foot, last > 0 && [
      h("span", {}, `${number(start + 1)}–${number(start + shown.length)} of ${number(rows.length)}`),
      h("div", { class: "row" },
        this.#page > 0 && button("Previous", { kind: "small", "data-key": "previous", onclick: () => this.#turn(this.#page - 1) }),
        this.#page < last && button("Next", { kind: "small", "data-key": "next", onclick: () => this.#turn(this.#page + 1) })),
    ]);
  }

  /**
   * Counts the rows or the selection, and offers what can be done with it. A row that
   * has gone, or that the filter hides, does not stay selected.
   * @param {T[]} rows
   */
  #summarise(rows) {
    const { selection, tools } = this.#options;
    const chosen = selection ? rows.filter((row) => this.#selected.has(selection.key(row))) : [];
    this.#selected = new Set(selection && chosen.map(selection.key));
    const part = rows.length < this.#rows.length ? `${number(rows.length)} of ` : "";
    const total = chosen.length > 0 ? `${number(chosen.length)} selected` : part + count(this.#rows.length, "item");
    if (this.#total.textContent !== total) fill(this.#total, total);
    redraw(this.#tools, chosen.length > 0 ? selection?.tools(chosen) : tools?.());
  }

  /**
   * @param {T[]} rows those of every page
   * @param {(row: T) => string} key
   */
  #checkboxes(rows, key) {
    /** @type {(label: string, id: string, some: T[]) => HTMLElement} */
    const checkbox = (label, id, some) => {
      const chosen = some.filter((row) => this.#selected.has(key(row))).length;
      const onchange = () => {
        for (const row of some) {
          if (box.checked) this.#selected.add(key(row));
          else this.#selected.delete(key(row));
        }
        this.#turn(this.#page);
      };
      const box = input({ type: "checkbox", "aria-label": label, "data-key": `select ${id}`, checked: chosen === some.length, onchange });
      box.indeterminate = chosen > 0 && chosen < some.length;
      return h("label", {}, box);
    };
    return {
      header: h("th", { scope: "col", class: "pick" }, checkbox("Select all", "all", rows)),
      column: { label: "Selected", class: "pick", cell: (/** @type {T} */ row) => checkbox(`Select ${this.#options.name(row)}`, key(row), [row]) },
    };
  }

  #matching() {
    const { name, search, group = () => 0 } = this.#options;
    const wanted = search ? "" : this.#filter.value.normalize().toLowerCase();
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
