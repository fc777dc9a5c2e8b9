// Follows what happens to the member's files, and keeps the inbox current.

import { call, get } from "../api.js";
import { covers } from "../paths.js";

/**
 * @typedef {{path: string, by: string, time: string, size: number}} Arrival
 * @typedef {object} Item
 * @property {string} path
 * @property {import("../api.js").Right} right
 * @property {string} [via]
 * @property {string} [expires]
 * @property {string} [by]
 * @property {string} [time]
 * @property {boolean} [own]
 * @property {boolean} [unseen]
 * @property {number} [new]
 * @property {boolean} [more]
 * @property {Arrival[]} [latest]
 * @typedef {{count: number, through: number, items: Item[], catching_up?: boolean, left_out?: Record<string, number>}} Inbox
 */

const pauseMilliseconds = 1000;
const retryMilliseconds = 5000;

/**
 * Returns a function that runs a task at once, and then at most once after each
 * pause. A call that comes meanwhile is not lost.
 * @param {() => Promise<unknown>} task
 * @param {AbortSignal} signal
 */
function paced(task, signal) {
  let running = false;
  let wanted = false;
  return async () => {
    wanted = true;
    if (running) return;
    running = true;
    while (wanted && !signal.aborted) {
      wanted = false;
      await task();
      await new Promise((resolve) => setTimeout(resolve, pauseMilliseconds));
    }
    running = false;
  };
}

/** Sends an "inbox" event whenever it has read the inbox, or failed to. */
export class Activity extends EventTarget {
  /** @type {Inbox | undefined} */
  inbox;
  /** @type {Error | undefined} Why the inbox is missing or out of date. */
  error;
  /** @type {EventSource | undefined} */
  #stream;
  #reads = 0;
  #retry = 0;
  #signal;

  /** @param {AbortSignal} signal ends it */
  constructor(signal) {
    super();
    this.#signal = signal;
    signal.addEventListener("abort", () => this.#stream?.close());
    document.addEventListener("visibilitychange", () => this.#connect(), { signal });
    this.watch("", () => this.refresh(), signal);
    this.#connect();
    this.refresh();
  }

  /**
   * Calls back when something at or below a folder may have changed.
   * @param {string} folder "" for anything
   * @param {() => Promise<unknown>} onChange
   * @param {AbortSignal} signal
   */
  watch(folder, onChange, signal) {
    const run = paced(onChange, signal);
    this.addEventListener("change", (event) => {
      /** @type {string[]} */
      const paths = /** @type {CustomEvent} */ (event).detail;
      if (paths.length === 0 || paths.some((path) => covers(folder, path) || covers(path, folder))) run();
    }, { signal });
  }

  async refresh() {
    const read = ++this.#reads;
    const [answer] = await Promise.allSettled([get("inbox", { signal: this.#signal })]);
    if (read !== this.#reads || this.#signal.aborted) return;
    if (answer.status === "fulfilled") this.inbox = answer.value;
    this.error = answer.status === "rejected" ? answer.reason : undefined;
    clearTimeout(this.#retry);
    if (this.error || this.inbox?.catching_up) this.#retry = setTimeout(() => this.refresh(), retryMilliseconds);
    this.dispatchEvent(new Event("inbox"));
  }

  /**
   * Marks what the member has been shown, and nothing that came later.
   * @param {string} [path] by default, every item
   */
  async markSeen(path) {
    await call("POST", "inbox/seen", { body: { path, through: this.inbox?.through } });
    await this.refresh();
  }

  /** @param {string[]} paths none if anything may have changed */
  #changed(paths) {
    this.dispatchEvent(new CustomEvent("change", { detail: paths }));
  }

  // All tabs share the browser's six connections to a host, so a hidden one gives its own up.
  #connect() {
    this.#stream?.close();
    if (document.hidden || this.#signal.aborted) return;
    const stream = new EventSource("/v1/events");
    this.#stream = stream;
    stream.onopen = () => this.#changed([]);
    stream.onmessage = ({ data }) => {
      const { type, path, to } = JSON.parse(data);
      if (type !== "position") this.#changed([path, to].filter(Boolean));
    };
    stream.onerror = () => {
      if (stream.readyState !== EventSource.CLOSED) return;
      // The browser does not say why it was refused. Reading the inbox finds out if the session has ended.
      this.refresh();
      setTimeout(() => this.#stream === stream && this.#connect(), retryMilliseconds);
    };
  }
}
