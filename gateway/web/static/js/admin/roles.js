// The roles of the administrator's organisation, and their members.

import { call, get } from "../api.js";
import { h, named, redraw } from "../dom.js";
import { nameCell } from "../files/parts.js";
import { byName } from "../format.js";
import { keepingManager } from "../lastmanager.js";
import { checkName } from "../paths.js";
import { principalField } from "../principals.js";
import { button, field, iconButton, input } from "../ui/controls.js";
import { ask } from "../ui/dialog.js";
import { empty, notice } from "../ui/feedback.js";
import { Listing } from "../ui/listing.js";
import { actionColumn } from "../ui/table.js";
import { intro } from "./parts.js";

/** @typedef {{name: string, members: string[]}} Role */

/** @param {string} org */
const recoveryRole = (org) => `role:recovery@${org}`;

/** @param {string} org */
function createRole(org) {
  const name = input({ required: true, placeholder: "legal" });
  const submit = async () => call("PUT", "roles", { path: `/${checkName(name.value.trim())}@${org}` });
  return ask({ title: "New role", action: "Create", submit }, field("Name", name, `Others will share with it as role:name@${org}.`));
}

/** @param {string} org */
function createRecoveryRole(org) {
  const submit = () => call("PUT", "roles", { path: `/${recoveryRole(org)}` });
  return ask({ title: "Set up the recovery role?", subject: named(recoveryRole(org)), action: "Set up", submit },
    h("p", {}, "Whoever makes a space can then choose to let this role manage it too. Add the few people who should be able to take over such a space."));
}

/** @param {string} role */
function addTo(role) {
  const member = principalField("Member", { hint: "They get everything that is shared with the role." });
  const submit = async () => call("PUT", "roles", { path: `/${role}/members/${checkName(member.control.value.trim())}` });
  return ask({ title: "Add to role", subject: named(role), action: "Add", submit }, member.element);
}

/** @type {(role: string, member: string) => Promise<unknown>} */
const takeOut = (role, member) => ask({
  title: "Take out of the role?", subject: named(role), action: "Take out", danger: true,
  submit: () => keepingManager((force) => call("DELETE", "roles", { path: `/${role}/members/${member}`, query: { force } })),
}, h("p", {}, named(member), " loses whatever is shared with the role."));

/** @param {string} role */
const removeRole = (role) => ask({
  title: "Delete this role?", subject: named(role), action: "Delete", danger: true,
  submit: () => keepingManager((force) => call("DELETE", "roles", { path: `/${role}`, query: { force } })),
}, h("p", {}, "Everything that is shared with the role is unshared. A new role of the same name starts with nothing."));

/** @param {import("../shell.js").Visit} visit */
export function rolesPanel({ member: { org }, signal }) {
  const advice = h("div");

  /** @param {Role} role */
  const members = ({ name, members: names }) => (names.length === 0 ? h("small", {}, "No members yet") : h("ul", { class: "chips" }, names.map((member) =>
    h("li", {}, named(member), iconButton("close", `Take ${member} out of ${name}`, { onclick: () => takeOut(name, member).then(refresh) })))));

  /** @type {Listing<Role>} */
  const listing = new Listing({
    label: "Roles",
    name: (role) => role.name,
    columns: [
      { label: "Role and its members", compare: (a, b) => byName(a.name, b.name), cell: (role) => nameCell("people", h("strong", {}, named(role.name)), members(role)) },
      actionColumn(({ name }) => [
        iconButton("share", `Add a member to ${name}`, { onclick: () => addTo(name).then(refresh) }),
        iconButton("trash", `Delete ${name}`, { onclick: () => removeRole(name).then(refresh) }),
      ]),
    ],
    whenEmpty: () => empty("people", "No roles yet", "Make one for each team that others share with."),
  });

  const refresh = () => listing.load(async () => {
    /** @type {{roles: Role[]}} */
    const { roles } = await get("roles", { signal });
    redraw(advice, !roles.some((role) => role.name === recoveryRole(org)) && notice("info",
      h("p", {}, "Your organisation has no recovery role. It keeps a space within reach when its only manager is away or loses their keys."),
      button("Set up the recovery role", { kind: "small", onclick: () => createRecoveryRole(org).then(refresh) })));
    return roles.filter((role) => role.name.endsWith(`@${org}`));
  });

  refresh();
  return [
    intro("A role is a team that can be shared with as one. Its members may come from any organisation.",
      button("New role", { kind: "primary", icon: "plus", onclick: () => createRole(org).then(refresh) })),
    advice,
    listing.element,
  ];
}
