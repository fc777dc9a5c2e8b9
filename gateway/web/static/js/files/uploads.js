// The queue of uploads. It outlives the page on which they began.

import { call, put } from "../api.js";

/**
 * @typedef {object} Upload
 * @property {string} name
 * @property {string} path
 * @property {File} [file] absent for an empty folder
 * @property {number} size
 * @property {"waiting" | "sending" | "stored" | "failed"} state
 * @property {number} sent
 * @property {number} [version] once stored
 * @property {string} [error] once failed
 */

// A browser opens six connections to a host. One carries the events, and one stays free for browsing.
const parallel = 4;

// What desktops and office programs leave in folders. Such a file that is picked by itself is wanted.
const debris = /\/(\.DS_Store|Thumbs\.db|desktop\.ini|~\$[^/]*|\._[^/]*|\.~lock\.[^/]*#)$/i;

/** Sends a "change" event at every step, and "idle" when nothing is left to send. */
export class Uploads extends EventTarget {
  /** @type {Upload[]} */
  items = [];
  /** @type {string[]} The names of the debris that was left out. */
  skipped = [];
  #next = 0;
  #workers = 0;
  #stop = new AbortController();

  get busy() {
    return this.#workers > 0;
  }

  /**
   * @param {string} folder
   * @param {import("./pick.js").Picked[]} picked
   */
  add(folder, picked) {
    if (!this.busy) {
      this.items = this.items.filter((item) => item.state === "failed");
      this.skipped = [];
    }
    for (const { name, file } of picked) {
      if (file && debris.test(name)) this.skipped.push(file.name);
      else this.items.push({ name, file, size: file?.size ?? 0, path: `${folder}/${name}`, state: "waiting", sent: 0 });
    }
    this.#start();
  }

  retry() {
    for (const item of this.items) {
      if (item.state === "failed") Object.assign(item, { state: "waiting", sent: 0 });
    }
    this.#start();
  }

  cancel() {
    for (const item of this.items) {
      if (item.state === "waiting") Object.assign(item, { state: "failed", error: "Cancelled." });
    }
    this.#stop.abort();
    this.#stop = new AbortController();
  }

  /** Forgets the finished uploads. */
  clear() {
    this.items = [];
    this.skipped = [];
    this.#changed();
  }

  #changed() {
    this.dispatchEvent(new Event("change"));
  }

  #start() {
    this.#next = 0;
    for (let i = this.#workers; i < parallel; i++) this.#work();
    this.#changed();
  }

  async #work() {
    this.#workers++;
    while (this.#next < this.items.length) {
      const item = this.items[this.#next++];
      if (item.state === "waiting") await this.#send(item);
    }
    if (--this.#workers === 0) this.dispatchEvent(new Event("idle"));
    this.#changed();
  }

  /** @param {Upload} item */
  async #send(item) {
    const { signal } = this.#stop;
    item.state = "sending";
    this.#changed();
    try {
      /** @param {number} sent */
      const onProgress = (sent) => {
        item.sent = sent;
        this.#changed();
      };
      if (item.file) item.version = (await put(item.path, item.file, onProgress, signal)).version;
      else await call("PUT", "folders", { path: item.path, signal });
      item.state = "stored";
    } catch (error) {
      const late = item.sent === item.size ? "Cancelled after it was sent, so it may have been stored." : "Cancelled.";
      Object.assign(item, { state: "failed", error: signal.aborted ? late : error.message });
    }
  }
}
