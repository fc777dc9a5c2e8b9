// Which account at the organisation's sign-in provider acts as which member.

import { call, get } from "../api.js";
import { h, named, redraw } from "../dom.js";
import { nameCell } from "../files/parts.js";
import { byName } from "../format.js";
import { badge, button, field, input } from "../ui/controls.js";
import { ask } from "../ui/dialog.js";
import { empty } from "../ui/feedback.js";
import { Listing } from "../ui/listing.js";
import { menuButton } from "../ui/menu.js";
import { actionColumn } from "../ui/table.js";
import { intro, localMemberField } from "./parts.js";

/** @typedef {{id: string, subject: string, email?: string, email_verified?: boolean, name?: string, state: "linked" | "waiting" | "unlinked", member?: string}} Person */

/** @param {Person} person */
const nameOf = ({ email, name, subject }) => email || name || subject;

/**
 * Anyone can claim an address that the provider has not checked.
 * @param {Person} person
 */
const account = (person) => [named(nameOf(person)), person.email && !person.email_verified && [" ", badge("Unverified", "warn")]];

/** @param {Person} [person] absent for one who has never tried to sign in */
function link(person) {
  const subject = input({ required: true, value: person?.subject });
  const member = localMemberField();
  const submit = () => call("POST", "people", { body: { subject: subject.value.trim(), member: member.control.value } });
  return ask({ title: "Link to a member", subject: person && account(person), action: "Link", submit },
    !person && field("Account's subject", subject, "The lasting identifier that your provider gives the account. It is rarely the e-mail address."),
    member.element,
    h("p", { class: "muted" }, "The person can then sign in, and read all that this member can. For a newcomer, add a member first."));
}

/** @param {Person} person */
function unlink(person) {
  const isLinked = person.state === "linked";
  const action = isLinked ? "Unlink" : "Forget";
  const submit = () => call("DELETE", "people", { path: `/${person.id}` });
  return ask({ title: `${action} this account?`, subject: named(nameOf(person)), action, danger: true, submit },
    h("p", {}, isLinked ? "The person is signed out, and cannot sign in again until you link the account. The member keeps its access." : "It comes back if the person tries to sign in again."));
}

/** @param {Person} person */
function state(person) {
  if (person.state === "linked") return named(person.member ?? "");
  return person.state === "waiting" ? badge("Waiting for you", "warn") : badge("Unlinked");
}

/** @param {import("../shell.js").Visit} visit */
export function peoplePanel({ signal }) {
  const tools = h("div");
  let issuer = "";

  /** @type {Listing<Person>} */
  const listing = new Listing({
    label: "Accounts",
    name: (person) => `${nameOf(person)} ${person.member ?? ""}`,
    group: (person) => Number(person.state !== "waiting"),
    columns: [
      { label: "Account", compare: (a, b) => byName(nameOf(a), nameOf(b)), cell: (p) => nameCell("person", account(p), h("small", {}, "Subject ", named(p.subject))) },
      { label: "Signs in as", cell: state },
      actionColumn((person) => menuButton(`Actions for ${nameOf(person)}`, [
        person.state !== "linked" && { label: "Link to a member", icon: "person", run: () => link(person).then(refresh) },
        person.state !== "unlinked" && { label: person.state === "linked" ? "Unlink" : "Forget", icon: "close", danger: true, run: () => unlink(person).then(refresh) },
      ])),
    ],
    whenEmpty: () => (issuer
      ? empty("person", "Nobody has signed in yet", ["People appear here once they have tried to sign in at ", named(issuer), "."])
      : empty("person", "No sign-in provider", "This gateway's operator has not connected one. Until then, give people sign-in links from the Members page.")),
  });

  const refresh = () => listing.load(async () => {
    ({ issuer } = await get("gateway", { signal }));
    if (!issuer) return [];
    redraw(tools, button("Link an account", { kind: "primary", icon: "plus", "data-key": "link", onclick: () => link().then(refresh) }));
    return (await get("people", { signal })).people;
  });

  refresh();
  return [intro("People sign in with their accounts at your organisation. Each account is linked to one member.", tools), listing.element];
}
