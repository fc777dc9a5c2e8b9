// The members of the administrator's organisation.

import { call, get } from "../api.js";
import { h, named, redraw, someNamed } from "../dom.js";
import { nameCell } from "../files/parts.js";
import { byName } from "../format.js";
import { badge, button, field, input } from "../ui/controls.js";
import { ask } from "../ui/dialog.js";
import { toast, toastError } from "../ui/feedback.js";
import { Listing } from "../ui/listing.js";
import { menuButton } from "../ui/menu.js";
import { actionColumn } from "../ui/table.js";
import { createToken } from "./credentials.js";
import { dismiss } from "./leaver.js";
import { intro } from "./parts.js";

/** @typedef {import("../api.js").Member} Member */

/** @param {string} org */
function addMember(org) {
  const name = input({ required: true });
  const admin = input({ type: "checkbox" });
  const auditor = input({ type: "checkbox" });
  async function submit() {
    const added = await call("POST", "members", { body: { name: name.value.trim(), admin: admin.checked, auditor: auditor.checked } });
    if (added.similar) toast("warn", "Added ", named(added.name), ". The name is easily taken for that of another member: ", someNamed(added.similar), ".");
    else toast("good", "Added ", named(added.name), ".");
  }
  return ask({ title: "Add a member", action: "Add", submit },
    field("Name", name, `Others will know the member as name@${org}. It cannot be changed.`),
    field("Administrator", admin, "Can use these pages, and so act as any member of this gateway."),
    field("Auditor", auditor, "Can check that the nodes hold what they should."));
}

/** @param {Member} member */
async function toggleAuditor({ name, auditor }) {
  await call(auditor ? "DELETE" : "PUT", "members", { path: `/${name}/auditor` });
  toast("good", named(name), auditor ? " is no longer an auditor." : " is now an auditor.");
}

/** @param {Member} member */
function standing({ revoked, admin, auditor }) {
  return h("div", { class: "badges" }, revoked ? badge("Has left", "warn") : [admin && badge("Administrator", "info"), auditor && badge("Auditor")]);
}

/** @param {import("../shell.js").Visit} visit */
export function membersPanel({ member: self, signal }) {
  /** @type {string[]} Those whose keys are on this gateway. */
  let local = [];
  const tools = h("div");

  /** @param {Member} member */
  const actions = (member) => !member.revoked && menuButton(`Actions for ${member.name}`, [
    local.includes(member.name) && { label: "Create a sign-in link", icon: "key", run: () => createToken(member.name) },
    { label: member.auditor ? "End as auditor" : "Make auditor", icon: "shield", run: () => toggleAuditor(member).then(refresh, toastError) },
    member.name !== self.name && { label: "Remove and hand over", icon: "leave", danger: true, run: () => dismiss(member.name).then(refresh, toastError) },
  ]);

  /** @type {Listing<Member>} */
  const listing = new Listing({
    label: "Members",
    name: (m) => m.name,
    group: (m) => Number(m.revoked),
    columns: [
      { label: "Member", compare: (a, b) => byName(a.name, b.name), cell: (m) => nameCell("person", named(m.name), m.roles.length > 0 && h("small", {}, someNamed(m.roles))) },
      { label: "Standing", cell: standing },
      actionColumn(actions),
    ],
    whenEmpty: () => null,
  });

  const refresh = () => listing.load(async () => {
    const [{ members }, gateway] = await Promise.all([get("members", { signal }), get("gateway", { signal })]);
    local = gateway.members;
    redraw(tools, gateway.adds_members && button("Add member", { kind: "primary", icon: "plus", "data-key": "add", onclick: () => addMember(self.org).then(refresh) }));
    return members.filter((/** @type {Member} */ m) => m.org === self.org);
  });

  refresh();
  return [intro("Your people and programs. When someone leaves, remove them here and name a successor.", tools), listing.element];
}
