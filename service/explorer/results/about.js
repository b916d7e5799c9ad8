// The model itself: its diagram, equations, notes and source.

import { byId, el, fill, hint, warningList } from "../dom.js";
import { on, state } from "../state.js";
import { diagram } from "./diagram.js";

function typeset({ latex }) {
  const node = el("div", { class: "equation" });
  try {
    katex.render(latex, node, { displayMode: true, fleqn: true, trust: false, strict: "ignore" });
  } catch {
    fill(node, el("code", {}, latex));
  }
  return node;
}

on("opened", () => {
  const { description, definition, equations, notes, illustrative, citation, warnings = [] } = state.model;
  fill(byId("description"), description);
  fill(byId("diagram"), diagram(definition));
  fill(byId("equations"), equations.map(typeset));
  fill(byId("notes"),
    warningList(warnings),
    illustrative.length > 0 && el("p", { class: "warning" }, `These defaults are illustrative, not published: ${illustrative.join(", ")}.`),
    notes.length > 0 && el("ul", {}, notes.map((note) => el("li", {}, note))),
    citation && hint("Source: ", citation));
});
