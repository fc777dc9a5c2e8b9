// The page that lists what others have shared with the member.

import { get } from "../api.js";
import { h, named } from "../dom.js";
import { byName } from "../format.js";
import { baseOf, linkTo, namesOf, parentOf, rights } from "../paths.js";
import { iconButton, pageHead } from "../ui/controls.js";
import { empty, failed, loading } from "../ui/feedback.js";
import { menuButton } from "../ui/menu.js";
import { Listing } from "../ui/listing.js";
import { download } from "./download.js";
import { fileLink, folderLink, isRole, nameCell } from "./parts.js";
import { rightBadge } from "./rights.js";
import { share } from "./share.js";
import { showVersions } from "./versions.js";

/** @typedef {import("../api.js").Grant & {owner: string, info?: import("../api.js").Info, absent?: boolean}} Share */

const parallel = 4;

/** @param {Share} item */
function name({ path, info, absent }) {
  if (namesOf(path).length === 1) return nameCell("space", folderLink(path), h("small", {}, "Whole space"));
  const place = h("small", {}, "In ", h("a", { href: linkTo(parentOf(path)), "data-key": `above ${path}` }, named(parentOf(path))), absent && " · nothing stored yet");
  return info?.type === "file" ? nameCell("file", fileLink(info), place) : nameCell("folder", folderLink(path), place);
}

/**
 * A grant names only a path, so each is looked up to tell files from folders.
 * @param {Share[]} items
 * @param {AbortSignal} signal
 */
function describe(items, signal) {
  const queue = items.values();
  return Promise.all(Array.from({ length: parallel }, async () => {
    for (const item of queue) {
      try {
        item.info = await get("stat", { path: item.path, signal });
      } catch (error) {
        if (error.status !== 404 && error.status !== 403) throw error;
        item.absent = true;
      }
    }
  }));
}

/** @param {import("../shell.js").Visit} visit */
export function sharedPage({ signal }) {
  /** @type {Share[]} */
  let items = [];

  /** @param {Share} item */
  const actions = ({ path, info }) => h("div", { class: "row actions" },
    info?.type === "file" && iconButton("download", `Download ${baseOf(path)}`, { onclick: () => download(path) }),
    menuButton(`More actions for ${baseOf(path)}`, [
      info?.type === "file" && { label: "Versions and receipts", icon: "history", run: () => showVersions(path, items) },
      { label: "Who has access", icon: "people", run: () => share(path, items).then(refresh) },
    ]));

  /** @type {Listing<Share>} */
  const listing = new Listing({
    label: "Shared with me",
    name: (s) => s.path,
    columns: [
      { label: "Name", compare: (a, b) => byName(baseOf(a.path), baseOf(b.path)), cell: name },
      { label: "Space created by", class: "fit muted wide-only", compare: (a, b) => byName(a.owner, b.owner), cell: (s) => named(s.owner) },
      { label: "Shared with", class: "fit muted wide-only", cell: (s) => (isRole(s.who) ? named(s.who) : "You") },
      { label: "Right", class: "fit", compare: (a, b) => rights.indexOf(a.right) - rights.indexOf(b.right), cell: (s) => rightBadge(s.right) },
      { label: "Actions", unseen: true, class: "fit", cell: actions },
    ],
    whenEmpty: () => empty("people", "Nothing is shared with you", "Files and folders appear here when someone shares them with you, or with a role that you have."),
  });

  async function refresh() {
    try {
      /** @type {[{grants: import("../api.js").Grant[]}, {spaces: import("../api.js").Space[]}]} */
      const [{ grants }, { spaces }] = await Promise.all([get("grants", { query: { shared: true }, signal }), get("spaces", { signal })]);
      const creators = new Map(spaces.map((s) => [s.name, s.creator]));
      items = grants.map((g) => ({ ...g, owner: creators.get(namesOf(g.path)[0]) ?? "" }));
      await describe(items, signal);
      listing.show(items);
    } catch (error) {
      listing.instead(failed(error, refresh));
    }
  }

  listing.instead(loading());
  refresh();
  return [pageHead({ title: "Shared with me", below: "What you can reach in spaces that others created." }), listing.element];
}
