// The console's addresses for views of the audit log.

/** @param {Record<string, string>} filters */
export function linkToLog(filters) {
  const search = new URLSearchParams(filters);
  return search.size > 0 ? `#/audit?${search}` : "#/audit";
}

/**
 * The reads of a file, or of the files in a folder.
 * @param {string} path
 */
export const linkToReads = (path) => linkToLog({ path, action: "read" });
