// Lets the member walk through the folders of a space to choose one.

import { getPages } from "../api.js";
import { fill, h, named } from "../dom.js";
import { byName } from "../format.js";
import { baseOf, namesOf, parentOf } from "../paths.js";
import { load } from "../ui/feedback.js";
import { icon } from "../ui/icons.js";

const mostEntries = 10000;

/**
 * @param {string} start
 * @param {string[]} excluded folders that are not offered
 * @param {(folder: string) => void} onOpen told of each folder that is opened, the first included
 */
export function folderChooser(start, excluded, onOpen) {
  const title = h("h3", { tabindex: -1 });
  const body = h("div");

  /** @type {(path: string, mark: "up" | "folder", ...label: import("../dom.js").Content[]) => HTMLElement} */
  const choice = (path, mark, ...label) => {
    const onclick = () => {
      open(path);
      title.focus();
    };
    return h("li", {}, h("button", { type: "button", class: "plain entry", onclick }, icon(mark), h("span", {}, ...label)));
  };

  /** @param {string} path */
  function open(path) {
    onOpen(path);
    fill(title, "To ", named(path));
    // Each folder gets a new element, so that a late answer about the last one shows nowhere.
    const list = h("div");
    fill(body, list);
    load(list, async () => {
      const { entries } = await getPages("files", mostEntries, { path: `${path}/` });
      const folders = entries.filter((e) => e.type === "folder" && !excluded.includes(e.path)).map((e) => e.path).sort(byName);
      return h("ul", {},
        namesOf(path).length > 1 && choice(parentOf(path), "up", "Up to ", named(baseOf(parentOf(path)))),
        folders.map((folder) => choice(folder, "folder", named(baseOf(folder)))),
        folders.length === 0 && h("li", { class: "muted padded" }, "There are no folders in here."));
    });
  }

  open(start);
  return h("div", { class: "framed chooser" }, title, body);
}
