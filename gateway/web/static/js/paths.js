// Paths such as /SPACE/FOLDER/FILE, and the rights that a member has to them.

/** @typedef {import("./api.js").Right} Right */

/** @param {string} path */
export const namesOf = (path) => path.split("/").filter(Boolean);

/** @param {string[]} names */
export const pathOf = (names) => `/${names.join("/")}`;

/** @param {string} path */
export const baseOf = (path) => path.slice(path.lastIndexOf("/") + 1);

/** @param {string} path */
export const parentOf = (path) => pathOf(namesOf(path).slice(0, -1));

/** @param {string} path */
export const spaceOf = (path) => namesOf(path)[0];

/**
 * Says whether path is folder or lies below it.
 * @param {string} folder
 * @param {string} path
 */
export const covers = (folder, path) => path === folder || path.startsWith(`${folder}/`);

/**
 * The console's address for a folder, or for another page about it.
 * @param {string} path
 */
export const linkTo = (path, page = "files") => `#/${page}/${namesOf(path).map(encodeURIComponent).join("/")}`;

/** @type {Right[]} Each includes those before it. */
export const rights = ["list", "read", "add", "write", "manage"];

/**
 * Says whether the grants give a right to a path. It decides only which controls
 * show; the ledger decides what is allowed.
 * @param {import("./api.js").Grant[]} grants
 * @param {Right} right
 * @param {string} path
 */
export function may(grants, right, path) {
  return grants.some((g) => covers(g.path, path) && rights.indexOf(g.right) >= rights.indexOf(right));
}

/**
 * Returns a name as the gateway will store it, or throws if it cannot be one.
 * @param {string} name
 */
export function checkName(name) {
  if (name.includes("/")) throw new Error("A name cannot contain a slash.");
  if (name === "." || name === "..") throw new Error('A name cannot be "." or "..".');
  return name.normalize();
}
