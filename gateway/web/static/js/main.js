// Starts the console: finds out who is signed in, and shows the page that the address names.

import { get, session } from "./api.js";
import { fill, h } from "./dom.js";
import { createShell } from "./shell.js";
import { resumeWantedPage, signInByLink, signInPage } from "./signin.js";
import { closeDialogs } from "./ui/dialog.js";
import { failed, loading, toast } from "./ui/feedback.js";

const app = /** @type {HTMLElement} */ (document.getElementById("app"));

/** @type {ReturnType<typeof createShell> | undefined} */
let shell;

function leave() {
  shell?.close();
  shell = undefined;
  closeDialogs();
}

/** @param {import("./api.js").Member} member */
function enter(member) {
  leave();
  shell = createShell(member, () => askToSignIn());
  fill(app, shell.element);
  shell.route();
}

/** @param {Error} [error] why the member must sign in */
function askToSignIn(error) {
  leave();
  document.title = "Sign in · DecStore";
  fill(app, signInPage(enter, error));
}

/** Returns the token of a sign-in link, and removes it from the address bar. */
function takeToken() {
  const token = new URLSearchParams(location.hash.slice(1)).get("token");
  if (token !== null) history.replaceState(null, "", location.pathname);
  return token;
}

/** @param {string | null} token */
async function start(token) {
  leave();
  fill(app, h("main", {}, loading()));
  try {
    const current = await get("me").catch((error) => {
      if (error.status !== 401 && error.status !== 403) throw error;
    });
    const member = token ? await signInByLink(token, current) : current;
    if (member) enter(member);
    else askToSignIn();
  } catch (error) {
    if (error.status === 0 || error.status >= 500) fill(app, h("main", {}, failed(error, () => start(token))));
    else askToSignIn(error);
  }
}

session.addEventListener("ended", () => shell && askToSignIn(new Error("Your session has ended. Sign in again.")));

addEventListener("hashchange", () => {
  const token = takeToken();
  if (token) start(token);
  else shell?.route({ focus: true });
});

// A file dropped where no page takes it would otherwise replace the console.
for (const type of ["dragover", "drop"]) {
  addEventListener(type, (event) => {
    const { dataTransfer } = /** @type {DragEvent} */ (event);
    if (event.defaultPrevented || !dataTransfer?.types.includes("Files")) return;
    event.preventDefault();
    if (type === "drop") toast("warn", "Nothing was uploaded. Open the folder that the files should go to, and drop them on its list.");
  });
}

resumeWantedPage();
start(takeToken());
