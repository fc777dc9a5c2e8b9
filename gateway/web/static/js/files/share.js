// The dialog that shows who can reach a path, and lets a manager change that.

import { call, get } from "../api.js";
import { fill, h, named, redraw, uniqueID } from "../dom.js";
import { capital } from "../format.js";
import { covers, namesOf, may, pathOf, rights } from "../paths.js";
import { badge, button, field, input, select } from "../ui/controls.js";
import { ask, openDialog } from "../ui/dialog.js";
import { attempt, failed, loading, notice } from "../ui/feedback.js";
import { table } from "../ui/table.js";
import { isRole, nameCell, rightBadge } from "./parts.js";
import { rekey } from "./spaceactions.js";

/** @typedef {import("../api.js").Grant} Grant */

/** @param {Grant} grant */
function endBadge({ expires, expired, revoked }) {
  if (revoked) return badge("Revoked member", "warn");
  if (expired) return badge("Expired", "warn");
  return expires ? badge(`Until ${new Date(expires).toLocaleDateString()}`) : null;
}

const meanings = "List: see names. Read: also download. Add: also upload. Write: also rename and delete. Manage: also share.";

/** Suggests every member and role. Without the suggestions a name can still be typed. */
function principals() {
  const list = h("datalist", { id: uniqueID() });
  Promise.all([get("members"), get("roles")]).then(([{ members }, { roles }]) => {
    fill(list, [...members, ...roles].filter((p) => !p.revoked).map((p) => h("option", { value: p.name })));
  }, () => {});
  return list;
}

/**
 * Makes a change. If it would leave the space without a manager, it asks first, and
 * gives undefined when the member declines.
 * @param {(force: boolean) => Promise<any>} change
 */
async function keepingManager(change) {
  try {
    return await change(false);
  } catch (error) {
    if (error.reason !== "last_manager") throw error;
  }
  let result;
  const understood = input({ type: "checkbox", required: true });
  await ask({ title: "Leave this space without a manager?", action: "Remove last manager", danger: true, submit: async () => (result = await change(true)) },
    h("p", {}, "Nobody will ever again be able to share this space, change its keys or delete it. To avoid that, cancel and give someone else the right to manage first."),
    field("I understand that this cannot be undone", understood));
  return result;
}

class Sharing {
  list = h("div", { class: "framed" }, loading());
  outcome = h("div", { class: "stack", role: "status" });

  /**
   * @param {string} path
   * @param {Grant[]} held the member's own grants
   */
  constructor(path, held) {
    this.path = path;
    this.held = held;
  }

  form() {
    const suggestions = principals();
    const who = input({ name: "who", list: suggestions.id, required: true, placeholder: "name@org or role:name@org" });
    const right = select({ name: "right" }, rights.map((r) => [r, capital(r)]), "read");
    const accept = button("Share", { kind: "primary", type: "submit" });
    /** @param {Event} event */
    const onsubmit = (event) => {
      event.preventDefault();
      attempt(accept, this.outcome, async () => (await this.grant(who.value.trim(), right.value)) && (who.value = ""));
    };
    return h("form", { class: "share-form", onsubmit },
      field("Member or role", who), field("Right", right), accept, h("small", { class: "muted" }, meanings), suggestions);
  }

  /**
   * @param {string} who
   * @param {string} right
   */
  async grant(who, right) {
    const made = await keepingManager((force) => call("POST", "grants", { path: this.path, query: { force }, body: { who, right } }));
    if (!made) return false;
    await this.refresh();
    fill(this.outcome, notice("good", h("p", {}, named(who), ` can now ${right}.`)));
    return true;
  }

  /** @param {Grant} grant */
  async revoke({ path, who }) {
    /** @type {{remaining: Grant[], rekey_advised: boolean} | undefined} */
    const result = await keepingManager((force) => call("DELETE", "grants", { path, query: { who, force } }));
    if (!result) return;
    await this.refresh();
    fill(this.outcome,
      result.remaining.length === 0
        ? notice("good", h("p", {}, named(who), " no longer has access."))
        : notice("warn", h("p", {}, "Removed, but ", named(who), " still has access:"),
          h("ul", {}, result.remaining.map((g) => h("li", {}, `${capital(g.right)} on `, named(g.path), g.who !== who && [" through ", named(g.who)])))),
      result.rekey_advised && this.rekeyAdvice(who));
  }

  /** @param {string} who */
  rekeyAdvice(who) {
    const [space] = namesOf(this.path);
    const change = button("Change keys", {
      kind: "small",
      onclick: () => attempt(change, this.outcome, async () => {
        await rekey(space);
        redraw(this.outcome, notice("good", "The space has new keys."));
      }),
    });
    return notice("warn",
      h("p", {}, "Storage nodes now refuse ", named(who), ", who still holds keys. If that organisation runs nodes, it could decrypt later versions too, until the space's keys are changed."),
      may(this.held, "manage", pathOf([space])) ? change : h("p", {}, "Ask a manager of the whole space to change them."));
  }

  /** @param {Grant} grant */
  removeButton(grant) {
    if (!covers(this.path, grant.path)) return badge("Inherited");
    if (!may(this.held, "manage", grant.path)) return null;
    const remove = button("Remove", {
      kind: "small", "aria-label": `Remove ${grant.who} from ${grant.path}`,
      onclick: () => attempt(remove, this.outcome, () => this.revoke(grant)),
    });
    return remove;
  }

  /** @param {Grant} grant */
  holder({ who, path }) {
    const where = path !== this.path && h("small", {}, covers(path, this.path) ? "Through " : "Only ", named(path));
    return nameCell(isRole(who) ? "people" : "person", named(who), where);
  }

  async refresh() {
    try {
      /** @type {{grants: Grant[]}} */
      const { grants } = await get("grants", { path: this.path });
      redraw(this.list, table("Who has access", [
        { label: "Who has access", cell: (g) => this.holder(g) },
        { label: "Right", class: "fit", cell: (g) => [rightBadge(g.right), endBadge(g)] },
        { label: "Actions", unseen: true, class: "fit number", cell: (g) => this.removeButton(g) },
      ], grants));
    } catch (error) {
      redraw(this.list, failed(error, () => this.refresh()));
    }
  }
}

/**
 * Opens the dialog, and resolves when it closes.
 * @param {string} path
 * @param {Grant[]} held the member's own grants
 */
export function share(path, held) {
  const sharing = new Sharing(path, held);
  const manages = may(held, "manage", path);
  const dialog = openDialog({ title: manages ? "Share" : "Access", subject: named(path), wide: true }, manages && sharing.form(), sharing.outcome, sharing.list);
  dialog.querySelector("input")?.focus();
  sharing.refresh();
  return new Promise((resolve) => dialog.addEventListener("close", resolve));
}
