// The queue of uploads. It outlives the page on which they began.

import { put } from "../api.js";

/**
 * @typedef {object} Upload
 * @property {string} name
 * @property {string} path
 * @property {File} file
 * @property {"waiting" | "sending" | "stored" | "failed"} state
 * @property {number} sent
 * @property {number} [version] once stored
 * @property {string} [error] once failed
 */

// A browser opens six connections to a host. Two stay free for browsing.
const parallel = 4;

/** Sends a "change" event at every step, and "idle" when nothing is left to send. */
export class Uploads extends EventTarget {
  /** @type {Upload[]} */
  items = [];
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
    if (!this.busy) this.items = this.items.filter((item) => item.state === "failed");
    for (const { name, file } of picked) this.items.push({ name, file, path: `${folder}/${name}`, state: "waiting", sent: 0 });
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
      const { version } = await put(item.path, item.file, (sent) => {
        item.sent = sent;
        this.#changed();
      }, signal);
      Object.assign(item, { state: "stored", version });
    } catch (error) {
      const late = item.sent === item.file.size ? "Cancelled after it was sent, so it may have been stored." : "Cancelled.";
      Object.assign(item, { state: "failed", error: signal.aborted ? late : error.message });
    }
  }
}
