// Puts each error beside the field that its pointer names.

import { el, fill } from "./dom.js";

let count = 0;

export const pointer = (...parts) =>
  parts.map((part) => `/${String(part).replaceAll("~", "~0").replaceAll("/", "~1")}`).join("");

export function clearProblem(box, form) {
  fill(box).hidden = true;
  for (const note of form?.querySelectorAll(".error") ?? []) note.remove();
  for (const input of form?.querySelectorAll("[aria-invalid]") ?? []) {
    input.removeAttribute("aria-invalid");
    input.removeAttribute("aria-describedby");
  }
}

function nearestField(form, at) {
  return [...(form?.querySelectorAll("[data-pointer]") ?? [])]
    .filter((field) => `${at}/`.startsWith(`${field.dataset.pointer}/`))
    .sort((a, b) => b.dataset.pointer.length - a.dataset.pointer.length)[0];
}

/** `box` lists every error, as the field may be out of sight, or may not exist. */
export function showProblem(problem, box, form, lead = "") {
  clearProblem(box, form);
  const errors = problem.errors ?? [{ pointer: "", detail: problem.message }];
  const lines = errors.map(({ pointer: given, detail }) => {
    const at = given.replace(/^\/request(?=\/)/, "");
    const field = nearestField(form, at);
    if (field) {
      const note = el("p", { class: "error", id: `error-${count++}` }, detail);
      field.append(note);
      for (const input of field.querySelectorAll(":scope > :is(input, select)")) {
        input.setAttribute("aria-invalid", "true");
        input.setAttribute("aria-describedby", note.id);
      }
    }
    return el("p", {}, at && [el("code", {}, at), " "], detail);
  });
  fill(box, lead && el("strong", {}, lead), lines).hidden = false;
}
