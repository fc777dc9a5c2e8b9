// Shows the entries of the audit log.

import { h, named } from "../dom.js";
import { exactTime, number, size } from "../format.js";
import { badge, facts } from "../ui/controls.js";
import { openDialog } from "../ui/dialog.js";
import { table } from "../ui/table.js";
import { linkToLog, linkToReads } from "./links.js";

/**
 * @typedef {object} Entry
 * @property {string} time
 * @property {number} block
 * @property {string} tx
 * @property {string} member
 * @property {string} org
 * @property {string} action
 * @property {string} [space]
 * @property {string} [path]
 * @property {string} [to]
 * @property {string} [target]
 * @property {string} [detail]
 * @property {number} [version]
 * @property {number} [size]
 */

/** @type {Record<string, [label: string, tone?: string]>} */
export const actions = {
  "put": ["Stored", "good"],
  "read": ["Read"],
  "remove": ["Deleted", "bad"],
  "move": ["Renamed"],
  "move-begin": ["Rename begun"],
  "upload-abort": ["Upload aborted"],
  "mkdir": ["Folder made"],
  "restore": ["Restored", "good"],
  "purge": ["Purged", "bad"],
  "hold-set": ["Legal hold set", "info"],
  tag: ["Tags changed"],
  "hold-clear": ["Legal hold cleared", "warn"],
  "retain": ["Retention set", "info"],
  "tag": ["Tags changed"],
  "grant": ["Shared", "info"],
  "revoke": ["Unshared", "warn"],
  "lift": ["Bar on sharing lifted"],
  "space-create": ["Space created"],
  "space-remove": ["Space deleted", "bad"],
  "space-rekey": ["Keys changed"],
  "space-rekey-begin": ["Key change begun"],
  "space-set": ["Settings changed"],
  "org-vote": ["Vote cast", "info"],
  "org-expel": ["Organisation expelled", "bad"],
  "org-readmit": ["Organisation readmitted"],
  "org-quota": ["Organisation's quota set"],
  "org-turns": ["Turns claimed", "warn"],
  "member-enrol": ["Member enrolled"],
  "member-renew": ["Certificate renewed"],
  "member-rebind": ["Certificate replaced", "warn"],
  "member-revoke": ["Member revoked", "warn"],
  "member-auditor": ["Auditor set"],
  "role-create": ["Role created"],
  "role-add": ["Added to role", "info"],
  "role-remove": ["Removed from role", "warn"],
  "role-delete": ["Role deleted", "bad"],
  "role-rekey": ["Role keys changed"],
  "node-register": ["Node registered"],
  "node-resize": ["Node resized"],
  "node-drain": ["Node draining", "warn"],
  "node-lost": ["Node lost", "bad"],
  "node-return": ["Node returned"],
  "node-retire": ["Node retired"],
  "node-address": ["Node address changed"],
  "node-report": ["Node reported", "warn"],
  "node-room": ["Node's room changed"],
  "disk-plan": ["Disk move planned"],
  "disk-move": ["Disk moved"],
  "disk-cancel": ["Disk move cancelled"],
  "disk-check": ["Disk checked"],
  "cluster-open": ["Cluster opened"],
  "cluster-fence": ["Cluster fenced"],
  "cluster-use": ["Cluster use reported"],
  "cluster-release": ["Cluster released"],
};

// A real path starts with a slash, so no name can imitate this.
const hidden = "hidden:";

/** @param {string} [path] */
function pathText(path) {
  if (!path?.startsWith(hidden)) return path && named(path);
  return [h("code", {}, named(path.slice(hidden.length))), " ", badge("Encrypted", "", "key")];
}

/** @param {Entry} entry */
const actionBadge = ({ action }) => badge(...(actions[action] ?? [action]));

/** @param {Entry} entry */
function subject(entry) {
  const { path, to, target, detail, version } = entry;
  const more = [path && target, detail, version && `version ${version}`, entry.size && size(entry.size)].filter(Boolean);
  return [
    path ? pathText(path) : named(target ?? ""),
    to && h("small", {}, "to ", pathText(to)),
    more.length > 0 && h("small", {}, more.map((part, i) => [i > 0 && " · ", named(String(part))])),
  ];
}

/** @param {Entry} entry */
function showEntry(entry) {
  const { path } = entry;
  const questions = path && h("div", { class: "row" },
    h("a", { class: "button small", href: linkToReads(path) }, "Who read this"),
    h("a", { class: "button small", href: linkToLog({ path }) }, "All that happened to it"));
  openDialog({ title: "Audit entry", size: "wide" }, facts({
    Action: actionBadge(entry),
    Time: [exactTime(entry.time), h("p", { class: "muted" }, "By the submitter's clock")],
    Member: named(entry.member),
    Organisation: named(entry.org),
    Path: pathText(path),
    "New path": pathText(entry.to),
    Concerning: entry.target && named(entry.target),
    Detail: entry.detail && named(entry.detail),
    Version: entry.version,
    Size: entry.size && `${number(entry.size)} bytes`,
    Block: entry.block,
    Transaction: h("code", {}, entry.tx),
  }), questions);
}

/** @param {Entry} entry */
function transaction(entry) {
  const short = entry.tx.slice(0, 10);
  return h("button", { type: "button", class: "plain tx", "aria-label": `Transaction ${short}`, title: "Show details", onclick: () => showEntry(entry) }, h("code", {}, short));
}

/** @param {Entry[]} entries */
export const entryTable = (entries) => table("Audit log", [
  { label: "Time", class: "fit muted when", cell: (e) => exactTime(e.time) },
  { label: "Member", class: "who", cell: (e) => named(e.member) },
  { label: "Action", class: "fit what", cell: actionBadge },
  { label: "Subject", class: "subject", cell: subject },
  { label: "Block", class: "fit number muted wide-only", cell: (e) => e.block },
  { label: "Transaction", class: "fit", cell: transaction },
], entries);
