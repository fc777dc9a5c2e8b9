// The page for a space or a folder in it.

import { get, getPages } from "../api.js";
import { fill, h, named, redraw } from "../dom.js";
import { day, number } from "../format.js";
import { baseOf, covers, may, spaceOf } from "../paths.js";
import { button } from "../ui/controls.js";
import { empty, failed, loading, notice } from "../ui/feedback.js";
import { Listing } from "../ui/listing.js";
import { downloadZip } from "./download.js";
import { columns, isFile, selectionTools } from "./items.js";
import { newFolder } from "./organise.js";
import { folderHead } from "./parts.js";
import { dropZone, picker } from "./pick.js";
import { share } from "./share.js";

/** @typedef {import("../api.js").Info} Info */

// The gateway lists in the order of the encrypted names, so sorting needs the whole
// folder. A larger one than this is loaded a batch at a time.
const batch = 10000;
const typingPauseMilliseconds = 250;

class Folder {
  /** @type {import("../api.js").Grant[]} */
  held = [];
  /** It is filled in before any row is shown. */
  space = /** @type {import("../api.js").SpaceDetails} */ ({});
  /** What is being searched for, if anything. */
  text = "";
  limit = batch;
  /** What is on show, as JSON. Drawing the same again could swallow a click. */
  shown = "";
  typing = 0;
  loading = new AbortController();
  toolbar = h("div", { class: "row" });
  notes = h("div", { class: "stack" });

  /** @param {import("../shell.js").Visit} visit */
  constructor({ path, uploads, signal }) {
    this.path = path;
    this.signal = signal;
    /** @type {Listing<Info>} */
    this.listing = new Listing({
      label: "Files and folders",
      name: (e) => baseOf(e.path),
      group: (e) => Number(isFile(e)),
      columns: columns(this),
      whenEmpty: () => this.emptyState(),
      search: { label: "Search this folder", run: (text) => this.search(text) },
      tools: () => !this.text && this.may("read") && button("Download all", { kind: "small", icon: "download", "data-key": "zip", onclick: () => downloadZip(path) }),
      selection: { key: (e) => e.path, tools: (items) => selectionTools(this, items) },
    });
    /** @param {import("./pick.js").Picked[]} picked */
    this.upload = (picked) => uploads.add(path, picked);
    this.pickFiles = picker(this.upload, { multiple: true });
    this.pickFolder = picker(this.upload, { webkitdirectory: true });
    uploads.addEventListener("idle", () => uploads.items.some((item) => covers(path, item.path)) && this.refresh(), { signal });
  }

  /** @param {import("../api.js").Right} right */
  may(right) {
    return may(this.held, right, this.path);
  }

  /** @param {string} text */
  search(text) {
    clearTimeout(this.typing);
    this.typing = setTimeout(() => {
      this.text = text.trim();
      this.shown = "";
      this.listing.instead(loading(this.text ? "Searching…" : "Loading…"));
      this.refresh();
    }, typingPauseMilliseconds);
  }

  emptyState() {
    if (this.text) return empty("search", "No matches", "No name in this folder, or in a folder below it, contains that text.");
    return this.may("add")
      ? empty("upload", "No files here yet", "Drop files or folders on this page, or choose Upload files.")
      : empty("folder", "No files here", "There is nothing here that you can read.");
  }

  tools() {
    /** @type {(label: string, icon: import("../ui/icons.js").IconName, onclick: () => void, kind?: string) => HTMLElement} */
    const tool = (label, name, onclick, kind) => button(label, { icon: name, onclick, kind, "data-key": label });
    const showSharing = () => share(this.path, this.held).then(this.refresh);
    return [
      this.may("list") && (this.may("manage") ? tool("Share", "share", showSharing) : tool("Who has access", "people", showSharing)),
      this.may("add") && [
        tool("New folder", "plus", () => newFolder(this.path).then(this.refresh)),
        tool("Upload folder", "folder", () => this.pickFolder.click()),
        tool("Upload files", "upload", () => this.pickFiles.click(), "primary"),
      ],
    ];
  }

  /**
   * @param {AbortSignal} signal
   * @returns {Promise<{entries: Info[], next?: string}>}
   */
  list(signal) {
    const { path, text, limit } = this;
    return text ? getPages("find", limit, { path, query: { text }, signal }) : getPages("files", limit, { path: `${path}/`, signal });
  }

  refresh = async () => {
    this.loading.abort();
    this.loading = new AbortController();
    const signal = AbortSignal.any([this.signal, this.loading.signal]);
    const answers = await Promise.allSettled([get("grants", { signal }), this.list(signal), get("spaces", { path: `/${spaceOf(this.path)}`, signal })]);
    if (signal.aborted) return;
    const [grants, listed, space] = answers;
    this.held = grants.status === "fulfilled" ? grants.value.grants : [];
    // Unless it was made as such, a folder exists only while it holds a file.
    const vanished = listed.status === "rejected" && listed.reason.status === 404 && this.may("list");
    const failure = answers.find((answer) => answer.status === "rejected" && !(answer === listed && vanished));
    if (failure?.status === "rejected") this.fail(failure.reason);
    else if (space.status === "fulfilled") this.show(listed.status === "fulfilled" ? listed.value : { entries: [] }, space.value);
  };

  /** @param {Error} error */
  fail(error) {
    this.shown = "";
    redraw(this.toolbar, this.tools());
    fill(this.notes);
    this.listing.instead(failed(error, this.refresh));
  }

  /**
   * @param {{entries: Info[], next?: string}} listed
   * @param {import("../api.js").SpaceDetails} space
   */
  show({ entries, next }, space) {
    this.space = space;
    const state = JSON.stringify([entries, next, this.held, space.holds]);
    if (state === this.shown) return;
    this.shown = state;
    const hold = space.holds.find(({ path }) => covers(path, this.path));
    const loadMore = () => {
      this.limit += batch;
      this.refresh();
    };
    redraw(this.toolbar, this.tools());
    redraw(this.notes,
      hold && notice("warn", h("p", {}, h("strong", {}, "Legal hold. "), "Nothing here can be erased. ", named(hold.by), ` set the hold on ${day(hold.since)}.`)),
      next && notice("info",
        h("p", {}, `There are more. Sorting and selecting cover the ${number(entries.length)} items loaded so far.`),
        button("Load more", { kind: "small", onclick: loadMore })));
    this.listing.show(entries);
  }
}

/** @param {import("../shell.js").Visit} visit */
export function folderPage(visit) {
  const folder = new Folder(visit);
  folder.refresh();
  visit.activity.watch(visit.path, folder.refresh, visit.signal);
  return [
    folderHead(visit.path, "files", folder.toolbar),
    folder.notes,
    folder.listing.element,
    folder.pickFiles,
    folder.pickFolder,
    dropZone(baseOf(visit.path), () => folder.may("add"), folder.upload, visit.signal),
  ].flat();
}
