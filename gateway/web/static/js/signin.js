// Signing in: at the organisation's provider, or by trading a token for a session cookie.
// The page keeps no copy of the token.

import { ApiError, call, get } from "./api.js";
import { fill, h, named } from "./dom.js";
import { brand, button, field, input } from "./ui/controls.js";
import { ask } from "./ui/dialog.js";
import { attempt, errorNotice, loading } from "./ui/feedback.js";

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

// The provider sends the browser back to the console's first page.
const wantedKey = "page before sign-in";

/** Returns to the page that the member asked for before going to the provider. */
export function resumeWantedPage() {
  const wanted = sessionStorage.getItem(wantedKey);
  sessionStorage.removeItem(wantedKey);
  if (wanted && !location.hash) history.replaceState(null, "", wanted);
}

/**
 * Asks whether the organisation has a provider, and why the last sign-in there failed.
 * @returns {Promise<{provider?: {name: string, start: string}, failure?: string}>}
 */
async function askGateway() {
  try {
    const response = await fetch("/signin", { cache: "no-store" });
    if (!response.ok) throw new ApiError(response.status, await response.text());
    return await response.json();
  } catch (error) {
    return { failure: error instanceof ApiError ? error.message : new ApiError(0).message };
  }
}

/**
 * @param {(member: Member) => void} onSignedIn
 * @param {HTMLElement} outcome
 * @param {boolean} isOnlyWay
 */
function tokenForm(onSignedIn, outcome, isOnlyWay) {
  const token = input({ type: "password", name: "token", required: true });
  const accept = button("Sign in", { kind: isOnlyWay ? "primary" : "", type: "submit" });
  /** @param {Event} event */
  const onsubmit = (event) => {
    event.preventDefault();
    attempt(accept, outcome, () => signIn(token.value.trim()).then(onSignedIn));
  };
  return h("form", { class: "stack", onsubmit }, field("Access token", token), accept);
}

/**
 * @param {(member: Member) => void} onSignedIn
 * @param {Error} [error]
 */
export function signInPage(onSignedIn, error) {
  const outcome = h("div", {}, error && errorNotice(error));
  const ways = h("div", { class: "stack" }, loading());
  askGateway().then(({ provider, failure }) => {
    if (failure) fill(outcome, errorNotice(new Error(failure)));
    const form = tokenForm(onSignedIn, outcome, !provider);
    const remember = () => sessionStorage.setItem(wantedKey, location.hash);
    fill(ways, provider
      ? [
        h("a", { class: "button primary", href: provider.start, onclick: remember }, "Sign in with your organisation"),
        h("small", { class: "muted" }, "You will go to ", named(provider.name), ", and then come back here."),
        h("details", {}, h("summary", {}, "Use an access token"), form),
      ]
      : [h("p", { class: "muted" }, "Open the sign-in link that your administrator gave you, or paste your access token."), form]);
    /** @type {HTMLElement | null} */ (ways.querySelector("a, input"))?.focus();
  });
  return h("main", { class: "sign-in" }, brand(), h("div", { class: "card stack" }, h("h1", { tabindex: -1 }, "Sign in"), outcome, ways));
}
