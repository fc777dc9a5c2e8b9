// The frame around the pages, and the choice of page by the address.

import { adminPage } from "./admin/page.js";
import { call } from "./api.js";
import { auditPage } from "./audit/page.js";
import { fill, h, named, refocus } from "./dom.js";
import { folderPage } from "./files/folder.js";
import { settingsPage } from "./files/settings.js";
import { spacesPage } from "./files/spaces.js";
import { trashPage } from "./files/trash.js";
import { uploadPanel } from "./files/uploadpanel.js";
import { Uploads } from "./files/uploads.js";
import { Activity } from "./inbox/activity.js";
import { inboxPage } from "./inbox/page.js";
import { networkPage } from "./network/page.js";
import { namesOf, pathOf } from "./paths.js";
import { brand, button, iconButton, pageHead } from "./ui/controls.js";
import { closeDialogs } from "./ui/dialog.js";
import { toastError } from "./ui/feedback.js";
import { icon } from "./ui/icons.js";

/**
 * What a page is given.
 * @typedef {object} Visit
 * @property {import("./api.js").Member} member
 * @property {string} path the part of the address after the section
 * @property {URLSearchParams} query
 * @property {Uploads} uploads
 * @property {Activity} activity
 * @property {AbortSignal} signal aborts when the member leaves the page
 */

/** @typedef {(visit: Visit) => import("./dom.js").Content} Page */

/** @type {(page: Page) => Page} With no space in the address, the member gets the list of them. */
const inSpace = (page) => (visit) => (visit.path === "/" ? spacesPage(visit) : page(visit));

/** @type {{title: string, icon: import("./ui/icons.js").IconName, pages: Record<string, Page>, adminsOnly?: boolean}[]} A section's link leads to its first page. */
const sections = [
  { title: "Files", icon: "folder", pages: { files: inSpace(folderPage), trash: inSpace(trashPage), settings: inSpace(settingsPage) } },
  { title: "Inbox", icon: "inbox", pages: { inbox: inboxPage, shared: inboxPage } },
  { title: "Audit", icon: "shield", pages: { audit: auditPage } },
  { title: "Network", icon: "network", pages: { network: networkPage } },
  { title: "Admin", icon: "settings", pages: { admin: adminPage }, adminsOnly: true },
];

const nowhere = () => pageHead({ title: "No such page", below: ["The address may be mistyped. ", h("a", { href: "#/files" }, "Go to your files"), "."] });

function readAddress() {
  const [address, search] = location.hash.slice(1).split("?");
  const query = new URLSearchParams(search);
  try {
    const [id = "files", ...names] = namesOf(decodeURIComponent(address).normalize());
    return { id, path: pathOf(names), query };
  } catch {
    return { id: "", path: "/", query };
  }
}

/**
 * @param {import("./api.js").Member} member
 * @param {() => void} onSignedOut
 */
function account(member, onSignedOut) {
  const onclick = () => call("DELETE", "session").then(onSignedOut, toastError);
  const standing = [member.admin && "Administrator", member.auditor && "Auditor"].filter(Boolean).join(", ") || "Member";
  return h("div", { class: "account" },
    h("div", {}, h("strong", {}, named(member.name)), h("small", { class: "muted" }, standing)),
    iconButton("leave", "Sign out", { onclick }));
}

/**
 * @param {import("./api.js").Member} member
 * @param {() => void} onSignedOut
 */
export function createShell(member, onSignedOut) {
  const uploads = new Uploads();
  const life = new AbortController();
  const activity = new Activity(life.signal);
  const links = sections.map((s) => h("a", { href: `#/${Object.keys(s.pages)[0]}`, hidden: s.adminsOnly && !member.admin }, icon(s.icon), s.title));
  const page = h("div", { class: "stack page" });
  const news = h("span", { class: "count" });
  const spoken = h("p", { class: "unseen", role: "status" });
  const inboxLink = links[sections.findIndex((s) => s.pages.inbox)];
  inboxLink.append(news);
  let visit = new AbortController();
  let title = "";

  function showCount() {
    const count = activity.inbox?.count ?? 0;
    const words = count > 0 ? `Inbox, ${count} new` : "";
    document.title = `${count > 0 ? `(${count}) ` : ""}${title} · DecStore`;
    inboxLink.ariaLabel = words || null;
    fill(news, count > 0 && count);
    if (spoken.textContent !== words) fill(spoken, words);
  }
  activity.addEventListener("inbox", showCount);

  return {
    element: h("div", { class: "shell" },
      button("Skip to content", { kind: "skip", onclick: () => refocus(null) }),
      h("header", { class: "sidebar" }, h("div", {}, brand(), h("nav", { "aria-label": "Sections" }, links), account(member, onSignedOut))),
      h("main", {}, page, spoken, uploadPanel(uploads))),

    /** Shows the page that the address names. With focus, a screen reader announces it. */
    route({ focus = false } = {}) {
      const { id, path, query } = readAddress();
      const section = sections.find((s) => Object.hasOwn(s.pages, id));
      const draw = section?.pages[id] ?? nowhere;
      visit.abort();
      visit = new AbortController();
      closeDialogs();
      links.forEach((link, i) => (link.ariaCurrent = sections[i] === section ? "page" : null));
      title = section?.title ?? "No such page";
      showCount();
      fill(page, draw({ member, path, query, uploads, activity, signal: visit.signal }));
      scrollTo(0, 0);
      if (focus) refocus(null);
    },

    close() {
      life.abort();
      visit.abort();
      uploads.cancel();
    },
  };
}
