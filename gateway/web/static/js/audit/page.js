// The auditors' page: the log, newest first, with its filters and exports.

import { get, url } from "../api.js";
import { fill, h, named, redraw } from "../dom.js";
import { count, number } from "../format.js";
import { saveText, saveURL } from "../save.js";
import { button, pageHead } from "../ui/controls.js";
import { attempt, empty, failed, loading, notice } from "../ui/feedback.js";
import { checkChain, checkStorage } from "./checks.js";
import { entryTable } from "./entries.js";
import { chosen, filterForm, toQuery } from "./filters.js";
import { linkToLog } from "./links.js";

/** @typedef {import("./entries.js").Entry} Entry */
/** @typedef {{kind: string, message: string, path?: string}} Note What the entries leave out. */

const pageSize = 50;
const largestPage = 1000;

/**
 * Reads up to limit entries. The gateway bounds the work of a request, so filling a
 * page may take several.
 * @param {import("../api.js").Query} query
 * @param {number} limit
 * @param {AbortSignal} signal
 * @param {string} [next] where to start
 */
async function read(query, limit, signal, next) {
  /** @type {Entry[]} */
  const entries = [];
  /** @type {Map<string, Note>} */
  const notes = new Map();
  do {
    const page = await get("audit/log", { query: { ...query, cursor: next, limit: Math.min(largestPage, limit - entries.length) }, signal });
    entries.push(...page.entries);
    for (const note of page.notes ?? []) notes.set(note.message, note);
    next = page.next;
  } while (next && entries.length < limit);
  return { entries, next, notes: [...notes.values()] };
}

class Log {
  /** @type {import("../api.js").Query} */
  query = {};
  /** @type {Record<string, string>} As the form has them. */
  filters = {};
  /** @type {Array<string | undefined>} The start of each page that has been reached. */
  cursors = [];
  search = new AbortController();
  body = h("div", { class: "log" });
  range = h("span", { role: "status" });
  pager = h("div", { class: "row" });
  outcome = h("div");
  notes = h("div", { class: "stack", role: "status" });
  title = h("h2");
  element = h("section", { class: "card log-card" },
    h("header", {}, this.title, h("div", { class: "row" }, this.exportButton("CSV", () => this.exportCSV()), this.exportButton("JSON", () => this.exportJSON()))),
    this.body,
    h("footer", {}, this.range, this.pager));

  /** @param {AbortSignal} signal */
  constructor(signal) {
    this.signal = signal;
  }

  /** @param {Record<string, string>} filters */
  filter(filters) {
    const { path, action } = filters;
    fill(this.title, path && action === "read" ? ["Who read ", named(path)] : "Activity");
    this.filters = filters;
    this.query = toQuery(filters);
    this.cursors = [];
    this.turn(0);
  }

  /** @param {number} page */
  async turn(page) {
    this.search.abort();
    this.search = new AbortController();
    const signal = AbortSignal.any([this.signal, this.search.signal]);
    redraw(this.body, loading("Reading the ledger…"));
    fill(this.range);
    fill(this.notes);
    try {
      const { entries, next, notes } = await read({ ...this.query, order: "newest" }, pageSize, signal, this.cursors[page]);
      this.cursors[page + 1] = next;
      this.show(page, entries, notes);
    } catch (error) {
      if (signal.aborted) return;
      fill(this.body, failed(error, () => this.turn(page)));
      redraw(this.pager);
    }
  }

  /**
   * @param {number} page
   * @param {Entry[]} entries
   * @param {Note[]} notes
   */
  show(page, entries, notes) {
    const older = Boolean(this.cursors[page + 1]);
    const first = page * pageSize;
    const advice = notes.length > 0 ? "That need not mean that nothing happened: see the note above." : "Change or clear the filters to see more.";
    fill(this.notes, notes.map((note) => this.note(note)));
    fill(this.body, entries.length > 0 ? entryTable(entries) : empty("search", page > 0 ? "No older entries" : "No entries match", advice));
    fill(this.range, (older || page > 0) && entries.length > 0 ? `Entries ${number(first + 1)}–${number(first + entries.length)}, newest first` : count(entries.length, "entry", "entries"));
    redraw(this.pager,
      page > 0 && button("Newer", { kind: "small", "data-key": "newer", onclick: () => this.turn(page - 1) }),
      older && button("Older", { kind: "small", "data-key": "older", onclick: () => this.turn(page + 1) }));
  }

  /** @param {Note} note */
  note({ kind, message, path }) {
    const earlier = kind === "moved_here" && path && h("a", { href: linkToLog({ ...this.filters, path }) }, "Ask the same about its earlier name");
    return notice(earlier ? "info" : "warn", h("p", {}, message), earlier);
  }

  /**
   * @param {string} format
   * @param {() => Promise<void>} save
   */
  exportButton(format, save) {
    const control = button(`Export ${format}`, { kind: "small", icon: "download", onclick: () => attempt(control, this.outcome, save) });
    return control;
  }

  async exportCSV() {
    // The page never hears why a download failed, so the filters are tried first.
    await get("audit/log", { query: { ...this.query, limit: 1 } });
    saveURL(url("audit/log", { query: { ...this.query, format: "csv" } }), "audit-log.csv");
  }

  async exportJSON() {
    const { entries } = await read(this.query, Infinity, this.signal);
    saveText(`${JSON.stringify(entries, null, 2)}\n`, "audit-log.json");
  }
}

/** @param {import("../shell.js").Visit} visit */
export function auditPage({ member, query, signal }) {
  const log = new Log(signal);
  const form = filterForm(query, () => {
    history.replaceState(null, "", linkToLog(chosen(form)));
    log.filter(chosen(form));
  });
  log.filter(chosen(form));
  return [
    pageHead({
      title: "Audit",
      below: `Who did what, as the ledger recorded it. Names show only where you hold the key. Times are in ${Intl.DateTimeFormat().resolvedOptions().timeZone}.`,
      actions: h("div", { class: "row" },
        button("Check chain", { icon: "shield", onclick: checkChain }),
        member.auditor && button("Check storage", { icon: "network", onclick: checkStorage })),
    }),
    form,
    log.outcome,
    log.notes,
    log.element,
  ];
}
