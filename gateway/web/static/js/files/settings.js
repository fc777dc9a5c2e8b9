// The page with a space's use, settings and legal holds.

import { call, get } from "../api.js";
import { h, named, redraw, someNamed } from "../dom.js";
import { day, sentence, size } from "../format.js";
import { may, spaceOf } from "../paths.js";
import { button } from "../ui/controls.js";
import { ask } from "../ui/dialog.js";
import { failed, loading, toast } from "../ui/feedback.js";
import { releaseHold, setHold } from "./holds.js";
import { folderHead } from "./parts.js";
import { policies } from "./policies.js";
import { confirmRekey, removeSpace } from "./spaceactions.js";

/** @typedef {import("../api.js").SpaceDetails} Space */
/** @typedef {import("../dom.js").Content} Content */

/** @type {(title: Content, text: Content, control?: Content) => HTMLElement} */
const setting = (title, text, control) => h("li", {}, h("div", {}, h("h3", {}, title), h("div", { class: "muted" }, text)), control);

/** @type {(title: string, rows: Content) => HTMLElement} */
const group = (title, rows) => h("section", { class: "card" }, h("header", {}, h("h2", {}, title)), h("ul", { class: "settings" }, rows));

/** @type {(text: string, label: string, onclick: () => unknown) => HTMLElement} */
const control = (text, label, onclick) => button(text, { kind: "small", "aria-label": label, "data-key": label, onclick });

/** @param {Space} space */
function use({ used, counting, quota }) {
  return [
    `${counting ? "At least " : ""}${size(used)}${quota ? ` of ${size(quota)}` : ""}, with earlier versions and the trash.`,
    Boolean(quota) && h("progress", { max: quota, value: used, "aria-label": "Share of the limit in use" }),
  ];
}

/**
 * @param {Space} space
 * @param {import("./policies.js").Policy} policy
 */
function change(space, policy) {
  const form = policy.edit(space);
  async function submit() {
    const { warning } = await call("PATCH", "spaces", { path: `/${space.name}`, body: form.change() });
    toast(warning ? "warn" : "good", warning ? sentence(warning) : "The setting is saved.");
  }
  return ask({ title: policy.title, subject: named(space.name), action: "Save", submit }, form.fields);
}

/**
 * @param {Space} space
 * @param {import("../api.js").Grant[]} held
 * @param {() => void} refresh
 */
function sections(space, held, refresh) {
  const root = `/${space.name}`;
  const manages = may(held, "manage", root);
  const holds = space.holds.map(({ path, by, since }) => setting(named(path), ["Set by ", named(by), ` on ${day(since)}.`],
    may(held, "manage", path) && control("Release", `Release the hold on ${path}`, () => releaseHold(path).then(refresh))));
  const wholeHeld = space.holds.some((hold) => hold.path === root);
  return [
    group("About this space", [
      setting("In use", use(space)),
      space.managers.length > 0 && setting("Managers", someNamed(space.managers)),
      setting("Created by", named(space.creator)),
    ]),
    group("Keeping documents", policies.map((policy) => setting(policy.title, policy.describe(space),
      manages && control("Change", `Change ${policy.title.toLowerCase()}`, () => change(space, policy).then(refresh))))),
    group("Legal holds", [
      ...holds,
      !wholeHeld && setting("The whole space", "It is not on hold. A manager can also put one file or folder on hold, from its menu.",
        manages && control("Set hold", "Set hold on the whole space", () => setHold(root).then(refresh))),
    ]),
    group("Advanced", [
      setting("Erasure code", [h("code", {}, space.code), ", chosen when the space was made."]),
      manages && setting("Keys", "Change them after someone has lost access.", control("Change keys", "Change keys", () => confirmRekey(space.name))),
      manages && setting("Delete the space", "It must be empty, and so must its trash.", control("Delete", "Delete the space", () => removeSpace(space.name))),
    ]),
  ];
}

/** @param {import("../shell.js").Visit} visit */
export function settingsPage({ path, signal }) {
  const root = `/${spaceOf(path)}`;
  const body = h("div", { class: "stack" }, h("div", { class: "card" }, loading()));
  async function refresh() {
    try {
      const [space, { grants }] = await Promise.all([get("spaces", { path: root, signal }), get("grants", { signal })]);
      redraw(body, sections(space, grants, refresh));
    } catch (error) {
      redraw(body, h("div", { class: "card" }, failed(error, refresh)));
    }
  }
  refresh();
  return [...folderHead(root, "settings"), body];
}
