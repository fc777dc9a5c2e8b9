// Trades a token for a session cookie. The page keeps no copy of the token.

import { call, get } from "./api.js";
import { h, named } from "./dom.js";
import { brand, button, field, input } from "./ui/controls.js";
import { ask } from "./ui/dialog.js";
import { attempt, errorNotice } from "./ui/feedback.js";

/** @typedef {import("./api.js").Member} Member */

/** @param {string} token */
function bearer(token) {
  if (!/^[!-~]+$/.test(token)) throw new Error("That is not a token. Copy it again, with nothing around it.");
  return { headers: { Authorization: `Bearer ${token}` } };
}

/**
 * @param {string} token
 * @returns {Promise<Member>}
 */
const signIn = async (token) => call("POST", "session", bearer(token));

/**
 * Any site can open a link, so one that would replace another member's session
 * needs consent. Returns whoever is signed in afterwards.
 * @param {string} token
 * @param {Member} [current]
 * @returns {Promise<Member>}
 */
export async function signInByLink(token, current) {
  if (!current) return signIn(token);
  const next = await get("me", bearer(token));
  if (next.name === current.name) return signIn(token);
  let member = current;
  await ask({ title: "Switch member?", action: "Switch", danger: true, submit: async () => (member = await signIn(token)) },
    h("p", {}, "You are signed in as ", h("strong", {}, named(current.name)), ". This link signs you in as ",
      h("strong", {}, named(next.name)), ", who could then read whatever you upload. Switch only if the link is yours."));
  return member;
}

/**
 * @param {(member: Member) => void} onSignedIn
 * @param {Error} [error]
 */
export function signInPage(onSignedIn, error) {
  const token = input({ type: "password", name: "token", required: true });
  const outcome = h("div", {}, error && errorNotice(error));
  const accept = button("Sign in", { kind: "primary", type: "submit" });
  /** @param {Event} event */
  const onsubmit = (event) => {
    event.preventDefault();
    attempt(accept, outcome, () => signIn(token.value.trim()).then(onSignedIn));
  };
  return h("main", { class: "sign-in" },
    brand(),
    h("form", { class: "card stack", onsubmit },
      h("h1", { tabindex: -1 }, "Sign in"),
      h("p", { class: "muted" }, "Open your sign-in link, or paste your access token."),
      outcome,
      field("Access token", token),
      accept),
    h("small", { class: "muted" }, "Your administrator issues tokens with", h("br"), h("code", {}, "decstore token create")));
}
