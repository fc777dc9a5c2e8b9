// The dialog that shows who can reach a path, and lets a manager change that.

import { call, get } from "../api.js";
import { fill, h, named, redraw } from "../dom.js";
import { keepingManager } from "../lastmanager.js";
import { covers, may, namesOf, pathOf, rights } from "../paths.js";
import { principalField } from "../principals.js";
import { badge, button, field, input, select } from "../ui/controls.js";
import { closed, openDialog } from "../ui/dialog.js";
import { attempt, failed, loading, notice } from "../ui/feedback.js";
import { table } from "../ui/table.js";
import { isRole, nameCell } from "./parts.js";
import { endBadge, rightBadge, wording } from "./rights.js";
import { rekey } from "./spaceactions.js";

/** @typedef {import("../api.js").Grant} Grant */
/** @typedef {import("../api.js").Right} Right */

/**
 * Returns the moment at which a day ends, where the member is.
 * @param {string} date as a date field gives it
 */
function endOf(date) {
  const end = new Date(`${date}T00:00`);
  end.setDate(end.getDate() + 1);
  if (end.getTime() <= Date.now()) throw new Error("That day has passed. Choose today or a later one.");
  return end.toISOString();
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
    const who = principalField("Person or role", { roles: true });
    const right = select({ name: "right" }, rights.map((r) => [r, wording[r].label]), "read");
    const chosenRight = () => /** @type {Right} */ (right.value);
    const meaning = h("small", { class: "muted", role: "status" }, wording.read.meaning);
    right.addEventListener("change", () => fill(meaning, wording[chosenRight()].meaning));
    const until = input({ type: "date", max: "9999-12-30" });
    const accept = button("Share", { kind: "primary", type: "submit" });
    /** @param {Event} event */
    const onsubmit = (event) => {
      event.preventDefault();
      attempt(accept, this.outcome, async () => {
        const made = await this.grant(who.control.value.trim(), chosenRight(), until.value ? endOf(until.value) : undefined);
        if (made) who.control.value = "";
      });
    };
    return h("form", { class: "share-form", onsubmit }, who.element, field("Access", right), field("Last day (optional)", until), meaning, accept);
  }

  /**
   * @param {string} who
   * @param {Right} right
   * @param {string} [expires]
   */
  async grant(who, right, expires) {
    const made = await keepingManager((force) => call("POST", "grants", { path: this.path, query: { force }, body: { who, right, expires } }));
    if (!made) return false;
    await this.refresh();
    fill(this.outcome, notice("good", h("p", {}, "Shared with ", named(who), `. ${wording[right].meaning}`)));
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
          h("ul", {}, result.remaining.map((g) => h("li", {}, `${wording[g.right].label}: `, named(g.path), g.who !== who && [" through ", named(g.who)])))),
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
      h("p", {}, named(who), " still holds keys. Change the space's keys, so that their organisation cannot decrypt what is stored from now on."),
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
  holder(grant) {
    const { who, path } = grant;
    const where = path !== this.path && h("small", {}, covers(path, this.path) ? "Through " : "Only ", named(path));
    return nameCell(isRole(who) ? "people" : "person", named(who), [where, h("div", { class: "badges narrow-only" }, rightBadge(grant.right), endBadge(grant))]);
  }

  async refresh() {
    try {
      /** @type {{grants: Grant[]}} */
      const { grants } = await get("grants", { path: this.path });
      redraw(this.list, table("Who has access", [
        { label: "Who has access", cell: (g) => this.holder(g) },
        { label: "Access", class: "fit wide-only", cell: (g) => [rightBadge(g.right), " ", endBadge(g)] },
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
  const dialog = openDialog({ title: manages ? "Share" : "Who has access", subject: named(path), size: "wide" }, manages && sharing.form(), sharing.outcome, sharing.list);
  dialog.querySelector("input")?.focus();
  sharing.refresh();
  return closed(dialog);
}
