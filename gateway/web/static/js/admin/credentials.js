// Tokens with their sign-in links, and S3 keys.

import { call, get } from "../api.js";
import { h, named } from "../dom.js";
import { nameCell } from "../files/parts.js";
import { byName, day, secondsInDay } from "../format.js";
import { badge, button, field, input, select } from "../ui/controls.js";
import { ask } from "../ui/dialog.js";
import { empty, toast } from "../ui/feedback.js";
import { Listing } from "../ui/listing.js";
import { actionColumn } from "../ui/table.js";
import { intro, localMemberField, showSecrets } from "./parts.js";

/** @typedef {{id: string, member: string, name?: string, created: string, expires?: string}} Credential */

const lives = [["1", "1 day"], ["7", "7 days"], ["30", "30 days"], ["90", "90 days"], ["365", "1 year"]];

/** @param {HTMLInputElement} control */
const noteField = (control) => field("Note (optional)", control, "What it is for, so that you know it later.");

/** @param {string} [chosen] a member */
export async function createToken(chosen) {
  const member = localMemberField(chosen);
  const note = input({ maxlength: 100 });
  const life = select({}, lives, "30");
  /** @type {{member: string, link: string, token: string} | undefined} */
  let made;
  async function submit() {
    made = await call("POST", "tokens", { body: { member: member.control.value, name: note.value.trim(), life: Number(life.value) * secondsInDay } });
  }
  await ask({ title: "New token", subject: "It comes with a link that signs its member in.", action: "Create", submit }, member.element, noteField(note), field("Valid for", life));
  if (made) showSecrets("The new token", made.member, { "Sign-in link": made.link, Token: made.token });
}

async function createKey() {
  const member = localMemberField();
  const note = input({ maxlength: 100 });
  /** @type {{member: string, access_key: string, secret_key: string, endpoint?: string} | undefined} */
  let made;
  async function submit() {
    made = await call("POST", "s3/keys", { body: { member: member.control.value, name: note.value.trim() } });
  }
  await ask({ title: "New S3 key", action: "Create", submit }, member.element, noteField(note));
  if (made) showSecrets("The new S3 key", made.member, { Endpoint: made.endpoint, "Access key": made.access_key, "Secret key": made.secret_key });
}

/** @param {Credential} credential */
function ending({ expires }) {
  if (!expires) return "Never";
  return Date.parse(expires) < Date.now() ? badge("Expired", "warn") : day(expires);
}

/**
 * @param {{noun: string, route: string, about: string, list: () => Promise<Credential[]>, create: () => Promise<void>}} kind
 */
function panel({ noun, route, about, list, create }) {
  /** @param {Credential} credential */
  function revoke({ id, member }) {
    const submit = () => call("DELETE", route, { path: `/${id}` }).then(() => toast("good", `The ${noun} is revoked.`));
    return ask({ title: `Revoke this ${noun}?`, subject: [named(member), ` · ${id}`], action: "Revoke", danger: true, submit },
      h("p", {}, "Whoever uses it loses access at once. The member keeps its files and its other ways to sign in."));
  }

  /** @type {Listing<Credential>} */
  const listing = new Listing({
    label: `${noun}s`,
    name: (c) => `${c.member} ${c.name ?? ""} ${c.id}`,
    columns: [
      { label: "Member", compare: (a, b) => byName(a.member, b.member), cell: (c) => nameCell("key", named(c.member), h("small", {}, c.name && [named(c.name), " · "], c.id)) },
      { label: "Created", class: "fit muted wide-only", compare: (a, b) => Date.parse(a.created) - Date.parse(b.created), cell: (c) => day(c.created) },
      { label: "Expires", class: "fit muted wide-only", cell: ending },
      actionColumn((c) => button("Revoke", { kind: "small", "aria-label": `Revoke ${c.name || c.id} of ${c.member}`, "data-key": c.id, onclick: () => revoke(c).then(refresh) })),
    ],
    whenEmpty: () => empty("key", `No ${noun}s`, "None has been made on this gateway."),
  });
  const refresh = () => listing.load(list);
  refresh();
  return [intro(about, button(`New ${noun}`, { kind: "primary", icon: "plus", onclick: () => create().then(refresh) })), listing.element];
}

/** @param {import("../shell.js").Visit} visit */
export const tokensPanel = ({ signal }) => panel({
  noun: "token",
  route: "tokens",
  about: "A token lets a program use the API as a member. Its sign-in link lets a person in without your organisation's sign-in. One that you make for another member works only while you are an administrator.",
  list: async () => (await get("tokens", { signal })).tokens,
  create: () => createToken(),
});

/** @param {import("../shell.js").Visit} visit */
export const keysPanel = ({ signal }) => panel({
  noun: "S3 key",
  route: "s3/keys",
  about: "An S3 key lets a backup program, or another tool that speaks S3, act as a member. One that you make for another member works only while you are an administrator.",
  list: async () => (await get("s3/keys", { signal })).keys.map((/** @type {any} */ key) => ({ ...key, id: key.access_key })),
  create: createKey,
});
