// The inbox: what others have shared with the member, and what is new in it.

import { get } from "../api.js";
import { fill, h, named, redraw } from "../dom.js";
import { batch } from "../files/batch.js";
import { downloadItems } from "../files/download.js";
import { fileLink, folderLink, nameCell } from "../files/parts.js";
import { endBadge, rightBadge } from "../files/rights.js";
import { count, number, sentence, time } from "../format.js";
import { baseOf, linkTo, may, namesOf, parentOf } from "../paths.js";
import { badge, button, iconButton, pageHead } from "../ui/controls.js";
import { empty, failed, loading, notice, toastError } from "../ui/feedback.js";
import { chooseMail } from "./mail.js";

/** @typedef {import("./activity.js").Item} Item */
/** @typedef {import("../api.js").Info} Info */

/** @param {Item} item */
const hasNews = (item) => Boolean(item.unseen || item.new);

/** @type {(item: Item, info: Info) => HTMLElement} */
const linkIfReadable = (item, info) => (may([{ ...item, who: "" }], "read", info.path) ? fileLink(info) : named(baseOf(info.path)));

/** @param {Item} item */
function origin({ path, own, by, time: when, via }) {
  if (own) return "Your own space";
  return [
    "Shared", by && [" by ", named(by)], via && [" with ", named(via)], when && ` on ${time(when)}`,
    namesOf(path).length > 1 && [" · in ", named(parentOf(path))],
  ];
}

/** @param {Item} item */
function arrivals(item) {
  const { latest = [], new: total = 0 } = item;
  const rows = latest.map(({ path, by, time: when, size }) => {
    const folder = parentOf(path).slice(item.path.length + 1);
    return h("li", {}, nameCell("file", linkIfReadable(item, { path, size, type: "file" }),
      h("small", { class: "muted" }, named(by), ` · ${time(when)}`, folder && [" · in ", h("a", { href: linkTo(parentOf(path)) }, named(folder))])));
  });
  return rows.length > 0 && h("ul", { class: "arrivals", "aria-label": `New in ${baseOf(item.path)}` },
    rows, total > rows.length && h("li", { class: "muted" }, `and ${number(total - rows.length)} more`));
}

class InboxView {
  /** @type {Map<string, Info>} A share names only a path, so each is looked up to tell files from folders. */
  described = new Map();
  shown = "";
  notes = h("div", { class: "stack" });
  tools = h("div", { class: "row" });
  list = h("section", { class: "card" }, loading());

  /** @param {import("../shell.js").Visit} visit */
  constructor({ activity, signal }) {
    this.activity = activity;
    this.signal = signal;
  }

  /** @param {string} [path] */
  markSeen(path) {
    this.activity.markSeen(path).catch(toastError);
  }

  /** @param {Item} item */
  row(item) {
    const { path } = item;
    const info = this.described.get(path) ?? { path, type: "folder", size: 0 };
    const isFile = info.type === "file";
    const link = isFile ? linkIfReadable(item, info) : folderLink(path);
    link.addEventListener("click", () => hasNews(item) && this.markSeen(path));
    const folderKind = namesOf(path).length === 1 ? "space" : "folder";
    const newFiles = isFile ? "New version" : `${item.more ? "Over " : ""}${count(item.new ?? 0, "new file")}`;
    return h("li", { class: hasNews(item) && "news" },
      h("div", { class: "inbox-item" },
        nameCell(isFile ? "file" : folderKind, link, h("small", { class: "muted" }, origin(item))),
        h("div", { class: "badges" },
          item.unseen && badge("New", "info"), Boolean(item.new) && badge(newFiles, "info"), !item.own && rightBadge(item.right), endBadge(item)),
        h("div", { class: "row" },
          item.right !== "list" && iconButton("download", `Download ${baseOf(path)}`, { onclick: () => downloadItems([info]) }),
          hasNews(item) && iconButton("check", `Mark ${baseOf(path)} as seen`, { onclick: () => this.markSeen(path) }))),
      !isFile && arrivals(item));
  }

  /** @param {Item[]} items */
  async describe(items) {
    const unknown = items.map((item) => item.path).filter((path) => namesOf(path).length > 1 && !this.described.has(path));
    const lookUp = batch(unknown, async (path) => this.described.set(path, await get("stat", { path, signal: this.signal })));
    // A path with nothing at it yet is shown as a folder, and looked up again next time.
    await lookUp().catch(() => {});
  }

  async draw() {
    await this.describe(this.activity.inbox?.items ?? []);
    const { inbox, error } = this.activity;
    if (!inbox) {
      if (error) redraw(this.list, failed(error, () => this.activity.refresh()));
      return;
    }
    // Drawing the same again could swallow a click.
    const state = JSON.stringify([{ ...inbox, through: 0 }, this.described.size, error?.message]);
    if (state === this.shown) return;
    this.shown = state;
    fill(this.notes,
      error && notice("bad", `This page is out of date, and keeps trying. ${sentence(error.message)}`),
      inbox.catching_up && notice("info", "Earlier activity is still being read, so more may appear."),
      Object.entries(inbox.left_out ?? {}).map(([org, left]) => notice("info", h("p", {}, `${count(left, "older share")} from `, named(org), " can be found under Files."))));
    redraw(this.tools, inbox.count > 0 && button("Mark all as seen", { icon: "check", "data-key": "seen", onclick: () => this.markSeen() }));
    redraw(this.list, inbox.items.length > 0
      ? h("ul", { class: "inbox" }, inbox.items.map((item) => this.row(item)))
      : empty("inbox", "Nothing is shared with you", "Files and folders appear here when someone shares them with you, or with a role that you have."));
  }
}

/** @param {import("../shell.js").Visit} visit */
export function inboxPage(visit) {
  const { activity, signal } = visit;
  const view = new InboxView(visit);
  const mail = button("E-mail notices", { icon: "mail", hidden: true, onclick: () => chooseMail().catch(toastError) });
  get("gateway", { signal }).then((gateway) => (mail.hidden = !gateway.mail), () => {});
  activity.addEventListener("inbox", () => view.draw(), { signal });
  view.draw();
  return [
    pageHead({ title: "Inbox", below: "What others have shared with you, and what is new in it.", actions: h("div", { class: "row" }, view.tools, mail) }),
    view.notes,
    view.list,
  ];
}
