// The page for a space or a folder in it.

import { get } from "../api.js";
import { fill, h, named, redraw } from "../dom.js";
import { byName, number, size, time } from "../format.js";
import { baseOf, covers, linkTo, may, namesOf, parentOf, pathOf } from "../paths.js";
import { button, iconButton, pageHead } from "../ui/controls.js";
import { empty, failed, loading, notice } from "../ui/feedback.js";
import { icon } from "../ui/icons.js";
import { menuButton } from "../ui/menu.js";
import { Listing } from "../ui/table.js";
import { download, newFolder, remove, rename } from "./actions.js";
import { fileDetail, fileLink, folderLink, nameCell } from "./parts.js";
import { dropZone, picker } from "./pick.js";
import { share } from "./share.js";
import { showVersions } from "./versions.js";

/** @typedef {import("../api.js").Info} Info */

// The gateway lists in the order of the encrypted names, so sorting needs the whole
// folder. A larger one than this is loaded a batch at a time.
const batch = 10000;

/** @param {string} path */
function breadcrumbs(path) {
  const names = namesOf(path);
  return h("nav", { "aria-label": "Breadcrumbs" }, h("ol", { class: "crumbs" }, names.map((_, depth) =>
    h("li", {}, h("a", { href: linkTo(pathOf(names.slice(0, depth))) }, depth === 0 ? "Files" : named(names[depth - 1])), icon("chevron")))));
}

/** @param {Info} info */
const isFile = (info) => info.type === "file";

class Folder {
  /** @type {import("../api.js").Grant[]} */
  held = [];
  limit = batch;
  loads = 0;
  toolbar = h("div", { class: "row" });
  partial = h("div");
  /** @type {Listing<Info>} */
  listing = new Listing({
    label: "Files and folders",
    name: (e) => baseOf(e.path),
    group: (e) => Number(isFile(e)),
    whenEmpty: () => this.emptyState(),
    columns: [
      {
        label: "Name", compare: (a, b) => byName(a.path, b.path),
        cell: (e) => (isFile(e) ? nameCell("file", fileLink(e), fileDetail(e)) : nameCell("folder", folderLink(e.path))),
      },
      { label: "Size", class: "fit number muted wide-only", compare: (a, b) => a.size - b.size, cell: (e) => isFile(e) && size(e.size) },
      {
        label: "Modified", class: "fit muted wide-only", cell: (e) => time(e.modified),
        compare: (a, b) => (isFile(a) ? Date.parse(a.modified ?? "") - Date.parse(b.modified ?? "") : 0),
      },
      { label: "Stored by", class: "fit muted wide-only", compare: (a, b) => byName(a.writer ?? "", b.writer ?? ""), cell: (e) => named(e.writer ?? "") },
      { label: "Actions", unseen: true, class: "fit", cell: (e) => this.actions(e) },
    ],
  });

  /** @param {import("../shell.js").Visit} visit */
  constructor({ path, uploads, signal }) {
    this.path = path;
    this.signal = signal;
    /** @param {import("./pick.js").Picked[]} picked */
    this.upload = (picked) => uploads.add(path, picked);
    this.pickFiles = picker(this.upload, { multiple: true });
    this.pickFolder = picker(this.upload, { webkitdirectory: true });
    uploads.addEventListener("idle", () => uploads.items.some((item) => covers(path, item.path)) && this.refresh(), { signal });
  }

  /** @param {import("../api.js").Right} right */
  may(right, path = this.path) {
    return may(this.held, right, path);
  }

  /** @param {string} path */
  share(path) {
    share(path, this.held).then(() => this.refresh());
  }

  emptyState() {
    return this.may("add")
      ? empty("upload", "No files here yet", "Drop files or folders on this page, or choose Upload files.")
      : empty("folder", "No files here", "There is nothing here that you can read.");
  }

  tools() {
    /** @type {(label: string, icon: import("../ui/icons.js").IconName, onclick: () => void, kind?: string) => HTMLElement} */
    const tool = (label, name, onclick, kind) => button(label, { icon: name, onclick, kind, "data-key": label });
    return [
      this.may("list") && (this.may("manage") ? tool("Share", "share", () => this.share(this.path)) : tool("Access", "people", () => this.share(this.path))),
      this.may("add") && [
        tool("New folder", "plus", () => newFolder(this.path)),
        tool("Upload folder", "folder", () => this.pickFolder.click()),
        tool("Upload files", "upload", () => this.pickFiles.click(), "primary"),
      ],
    ];
  }

  /** @param {Info} info */
  actions(info) {
    const { path } = info;
    const name = baseOf(path);
    const refresh = () => this.refresh();
    return h("div", { class: "row actions" },
      isFile(info) && iconButton("download", `Download ${name}`, { onclick: () => download(path) }),
      this.may("manage", path) && iconButton("share", `Share ${name}`, { onclick: () => this.share(path) }),
      menuButton(`More actions for ${name}`, [
        isFile(info) && { label: "Versions and receipts", icon: "history", run: () => showVersions(path) },
        this.may("list", path) && !this.may("manage", path) && { label: "Who has access", icon: "people", run: () => this.share(path) },
        this.may("write", parentOf(path)) && { label: "Rename", icon: "rename", run: () => rename(info).then(refresh) },
        this.may("write", path) && { label: "Delete", icon: "trash", danger: true, run: () => remove(info).then(refresh) },
      ]));
  }

  /** @returns {Promise<{entries: Info[], next?: string}>} */
  async list() {
    const entries = [];
    let next;
    do {
      const page = await get("files", { path: `${this.path}/`, query: { cursor: next }, signal: this.signal });
      entries.push(...page.entries);
      next = page.next;
    } while (next && entries.length < this.limit);
    return { entries, next };
  }

  async refresh() {
    const load = ++this.loads;
    const [grants, listed] = await Promise.allSettled([get("grants", { signal: this.signal }), this.list()]);
    if (load !== this.loads) return;
    this.held = grants.status === "fulfilled" ? grants.value.grants : [];
    redraw(this.toolbar, this.tools());
    fill(this.partial);
    if (grants.status === "rejected") this.listing.instead(failed(grants.reason, () => this.refresh()));
    else if (listed.status === "fulfilled") this.show(listed.value);
    // A folder exists only while it holds a file, so one that is missing is empty.
    else if (listed.reason.status === 404 && this.may("list")) this.listing.show([]);
    else this.listing.instead(failed(listed.reason, () => this.refresh()));
  }

  /** @param {{entries: Info[], next?: string}} listed */
  show({ entries, next }) {
    this.listing.show(entries);
    if (!next) return;
    const onclick = () => {
      this.limit += batch;
      this.refresh();
    };
    fill(this.partial, notice("info",
      h("p", {}, `This folder holds more. Sorting and filtering cover the ${number(entries.length)} items loaded so far.`),
      button("Load more", { kind: "small", onclick })));
  }
}

/** @param {import("../shell.js").Visit} visit */
export function folderPage(visit) {
  const folder = new Folder(visit);
  folder.listing.instead(loading());
  folder.refresh();
  return [
    pageHead({ above: breadcrumbs(visit.path), title: named(baseOf(visit.path)), actions: folder.toolbar }),
    folder.partial,
    folder.listing.element,
    folder.pickFiles,
    folder.pickFolder,
    dropZone(baseOf(visit.path), () => folder.may("add"), folder.upload, visit.signal),
  ];
}
