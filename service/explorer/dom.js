// Builds elements. Strings become text nodes, so nobody's text is ever read as markup.

export const byId = (id) => document.getElementById(id);

const present = (children) => children.flat(Infinity).filter((child) => child || child === 0);

function build(node, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) {
    if (typeof value === "function") node.addEventListener(name.slice(2), value);
    else if (value != null && value !== false) node.setAttribute(name, value === true ? "" : value);
  }
  return fill(node, children);
}

export function fill(node, ...children) {
  node.replaceChildren(...present(children));
  return node;
}

export const el = (tag, attributes = {}, ...children) =>
  build(document.createElement(tag), attributes, children);

export const svg = (tag, attributes = {}, ...children) =>
  build(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);

export const button = (text, onclick, attributes = {}) =>
  el("button", { type: "button", onclick, ...attributes }, text);

export const hint = (...text) => el("p", { class: "hint" }, text);

export function table(caption, headings, rows) {
  const row = ([name, ...cells]) =>
    el("tr", {}, el("th", { scope: "row" }, name), cells.map((cell) => el("td", {}, cell)));
  return el("div", { class: "scrolls", tabindex: 0 },
    el("table", {},
      el("caption", {}, caption),
      el("thead", {}, el("tr", {}, headings.map((text) => el("th", { scope: "col" }, text)))),
      el("tbody", {}, rows.map(row))));
}

export const warningList = (warnings) =>
  warnings.map(({ code, message }) =>
    el("p", { class: "warning" }, el("strong", {}, `Warning (${code}): `), message));

/** Redraws part of a form, and leaves the keyboard's focus where it was. */
export function redraw(node, ...children) {
  const controls = () => [...node.querySelectorAll("input, select, button")];
  const position = controls().indexOf(document.activeElement);
  fill(node, children);
  if (position >= 0) (controls()[position] ?? controls().at(-1))?.focus();
}

export function download(blob, name) {
  const href = URL.createObjectURL(blob);
  el("a", { href, download: name }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60_000);
}

let toastTimer;
export function toast(text) {
  byId("toast").textContent = text;
  clearTimeout(toastTimer);
  toastTimer = setTimeout(() => fill(byId("toast")), 4000);
}

export async function copy(text) {
  try {
    await navigator.clipboard.writeText(text);
    toast("Copied.");
  } catch {
    // Pages served over plain HTTP have no clipboard.
    window.prompt("Copy this:", text);
  }
}
