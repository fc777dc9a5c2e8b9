// Line icons on a grid of 24, each one path.

const ring = "M12 3a9 9 0 1 0 0 18a9 9 0 0 0 0-18z";

const paths = {
  alert: "M12 4l9.5 16h-19zM12 10v4.5M12 17.3v.1",
  check: "M5 12.5l4.5 4.5L19 7.5",
  chevron: "M9.5 6l6 6l-6 6",
  close: "M6 6l12 12M18 6L6 18",
  done: `${ring}M8 12.5l2.8 2.7L16 9.5`,
  down: "M12 5v14M6.5 13.5L12 19l5.5-5.5",
  download: "M12 4v11M7.5 10.5L12 15l4.5-4.5M4.5 16v4h15v-4",
  error: `${ring}M9 9l6 6M15 9l-6 6`,
  eye: "M2.5 12C5 7.5 8.3 5.5 12 5.5s7 2 9.5 6.5C19 16.5 15.7 18.5 12 18.5S5 16.5 2.5 12zM12 9.2a2.8 2.8 0 1 0 0 5.6a2.8 2.8 0 0 0 0-5.6z",
  file: "M6 3h8l5 5v12a1 1 0 0 1-1 1H6a1 1 0 0 1-1-1V4a1 1 0 0 1 1-1zM14 3v5h5",
  folder: "M3 6a1 1 0 0 1 1-1h5l2.5 3H20a1 1 0 0 1 1 1v9.5a1 1 0 0 1-1 1H4a1 1 0 0 1-1-1z",
  history: `${ring}M12 7.5V12l3.2 2`,
  inbox: "M3.5 13.5L6 5h12l2.5 8.5V19h-17zM3.5 13.5H9a3 2.5 0 0 0 6 0h5.5",
  info: `${ring}M12 11v5.5M12 7.7v.1`,
  key: "M8 11a4.5 4.5 0 1 0 0 9a4.5 4.5 0 0 0 0-9zM11.3 12.3L20 3.5M16.5 7l3 3",
  leave: "M10 4H5v16h5M10 12h10M16 8l4 4l-4 4",
  lock: "M5.5 10.5h13V20h-13zM8 10.5V8a4 4 0 0 1 8 0v2.5M12 14.3v2",
  mail: "M3.5 5.5h17v13h-17zM4 6.5l8 6.5l8-6.5",
  more: "M5 11a1 1 0 1 0 0 2a1 1 0 0 0 0-2zM12 11a1 1 0 1 0 0 2a1 1 0 0 0 0-2zM19 11a1 1 0 1 0 0 2a1 1 0 0 0 0-2z",
  move: "M4 12h15M13.5 6.5L19 12l-5.5 5.5",
  network: "M4 4h16v6.5H4zM4 13.5h16V20H4zM7.5 7.2h.1M7.5 16.8h.1M12 7.2h4.5M12 16.8h4.5",
  people: "M9 4.5a3.5 3.5 0 1 0 0 7a3.5 3.5 0 0 0 0-7zM2.5 20a6.5 5.5 0 0 1 13 0M16 5a3.3 3.3 0 0 1 0 6M18 15a5.5 5.5 0 0 1 3.5 5",
  person: "M12 4a3.8 3.8 0 1 0 0 7.6A3.8 3.8 0 0 0 12 4zM5 20.5a7 6 0 0 1 14 0",
  picture: "M4 5h16v14H4zM4 16.5l5-5l4.5 4.5l2.5-2.5l4 4M15.5 9h.1",
  plus: "M12 5v14M5 12h14",
  rename: "M4 20l1-4.5L16.5 4L20 7.5L8.5 19zM14 6.5l3.5 3.5",
  restore: "M9 5L4.5 9.5L9 14M4.5 9.5H14a5 5 0 0 1 0 10h-4",
  search: "M10.5 4a6.5 6.5 0 1 0 0 13a6.5 6.5 0 0 0 0-13zM15.3 15.3L20.5 20.5",
  settings: "M4 7h9M17 7h3M4 17h3M11 17h9M15 5a2 2 0 1 0 0 4a2 2 0 0 0 0-4zM9 15a2 2 0 1 0 0 4a2 2 0 0 0 0-4z",
  share: "M9.5 4a3.8 3.8 0 1 0 0 7.6A3.8 3.8 0 0 0 9.5 4zM2.5 20.5a7 6 0 0 1 14 0M19 8v6M16 11h6",
  shield: "M12 3l8 3v6c0 4.5-3.5 7.7-8 9c-4.5-1.3-8-4.5-8-9V6zM8.8 12l2.3 2.3l4.2-4.5",
  space: "M3.5 4.5h17V9h-17zM5 9v11h14V9M10 13h4",
  trash: "M4 7h16M9.5 7V4h5v3M6 7l1 13.5h10L18 7M10 11v5.5M14 11v5.5",
  up: "M12 19V5M6.5 10.5L12 5l5.5 5.5",
  upload: "M12 15V4M7.5 8.5L12 4l4.5 4.5M4.5 16v4h15v-4",
};

/** @typedef {keyof typeof paths} IconName */

const namespace = "http://www.w3.org/2000/svg";

/**
 * Draws an icon. It is hidden from screen readers, so it needs text beside it.
 * @param {IconName} name
 */
export function icon(name) {
  const svg = document.createElementNS(namespace, "svg");
  svg.setAttribute("viewBox", "0 0 24 24");
  svg.setAttribute("class", `icon icon-${name}`);
  svg.setAttribute("aria-hidden", "true");
  svg.appendChild(document.createElementNS(namespace, "path")).setAttribute("d", paths[name]);
  return svg;
}
