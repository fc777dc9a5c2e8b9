// The gateway's REST API. /openapi.yaml describes the routes and these types in full.

/**
 * @typedef {"list" | "read" | "add" | "write" | "manage"} Right
 * @typedef {{name: string, org: string, admin: boolean, auditor: boolean, revoked: boolean, roles: string[]}} Member
 * @typedef {{path: string, type: "file" | "folder", size: number, version?: number, etag?: string, writer?: string, modified?: string,
 *   retention?: {compliance?: string, governance?: string}, held?: boolean}} Info
 * @typedef {{path: string, who: string, right: Right, expires?: string, expired?: boolean, revoked?: boolean}} Grant
 * @typedef {{name: string, code: string, log_reads: boolean, creator: string, right?: Right, warning?: string, protected?: boolean,
 *   keep_deleted?: number, keep_versions?: number, retain?: number, governance?: boolean, quota?: number}} Space
 * @typedef {{path: string, by: string, since: string}} Hold
 * @typedef {Space & {used: number, counting?: boolean, holds: Hold[], managers: string[]}} SpaceDetails
 * @typedef {Record<string, string | string[] | number | boolean | undefined>} Query
 */

/** A refusal by the gateway, or with status 0 a failure to reach it. */
export class ApiError extends Error {
  /**
   * @param {number} status
   * @param {string} [body]
   */
  constructor(status, body = "") {
    super(status === 0 ? "The gateway cannot be reached." : `The gateway answered with status ${status}.`);
    this.status = status;
    this.reason = "";
    try {
      const { message, reason = "" } = JSON.parse(body).error;
      Object.assign(this, { message, reason });
    } catch {
      // A proxy in between answers in its own format.
    }
  }
}

/** Gets an "ended" event when the gateway no longer accepts the cookie. */
export const session = new EventTarget();

// Another site cannot add this header, so the gateway asks for it with every change.
const consoleHeader = "X-DecStore-Console";

/**
 * @param {string} route
 * @param {{path?: string, query?: Query}} [parts] empty parameters are left out, and a list repeats its parameter
 */
export function url(route, { path = "", query = {} } = {}) {
  const names = path.split("/");
  // The browser would resolve these, and so send the request to another route.
  if (names.includes(".") || names.includes("..")) throw new Error('A name cannot be "." or "..".');
  const search = new URLSearchParams();
  for (const [name, values] of Object.entries(query)) {
    for (const value of [values].flat().filter(Boolean)) search.append(name, String(value));
  }
  return `/v1/${route}${names.map(encodeURIComponent).join("/")}${search.size > 0 ? `?${search}` : ""}`;
}

/** @typedef {{path?: string, query?: Query, body?: object, headers?: Record<string, string>, signal?: AbortSignal}} Options */

/**
 * Returns the answer's body as text.
 * @param {string} method
 * @param {string} route
 * @param {Options} [options]
 */
export async function send(method, route, { body, headers = {}, signal, ...parts } = {}) {
  const request = new Request(url(route, parts), {
    method, signal, cache: "no-store", body: body && JSON.stringify(body),
    headers: { [consoleHeader]: "1", ...(body && { "Content-Type": "application/json" }), ...headers },
  });
  let response, text;
  try {
    response = await fetch(request);
    text = await response.text();
  } catch {
    throw new ApiError(0);
  }
  if (response.status === 401 && !headers.Authorization) session.dispatchEvent(new Event("ended"));
  if (!response.ok) throw new ApiError(response.status, text);
  return text;
}

/**
 * Returns the answer's JSON, or null if it has no body.
 * @param {string} method
 * @param {string} route
 * @param {Options} [options]
 * @returns {Promise<any>}
 */
export const call = async (method, route, options) => JSON.parse((await send(method, route, options)) || "null");

/**
 * @param {string} route
 * @param {Options} [options]
 */
export const get = (route, options) => call("GET", route, options);

/**
 * Follows a route's pages until they end, or have given at least `most` entries.
 * @param {string} route
 * @param {number} most
 * @param {Options} options
 * @returns {Promise<{entries: any[], next?: string}>}
 */
export async function getPages(route, most, { query, ...options }) {
  const entries = [];
  let next;
  do {
    const page = await get(route, { ...options, query: { ...query, cursor: next } });
    entries.push(...page.entries);
    next = page.next;
  } while (next && entries.length < most);
  return { entries, next };
}

/**
 * Stores a file. It uses XMLHttpRequest because fetch reports no upload progress.
 * @param {string} path
 * @param {Blob} file
 * @param {(sent: number) => void} onProgress
 * @param {AbortSignal} signal
 * @returns {Promise<Info>}
 */
export function put(path, file, onProgress, signal) {
  return new Promise((resolve, reject) => {
    const request = new XMLHttpRequest();
    request.open("PUT", url("files", { path }));
    request.setRequestHeader(consoleHeader, "1");
    request.upload.onprogress = (event) => onProgress(event.loaded);
    request.onloadend = () => {
      if (request.status === 401) session.dispatchEvent(new Event("ended"));
      if (request.status === 200 || request.status === 201) resolve(JSON.parse(request.responseText));
      else reject(new ApiError(request.status, request.responseText));
    };
    signal.addEventListener("abort", () => request.abort());
    request.send(file);
  });
}
