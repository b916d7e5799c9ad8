// Labelled inputs, each bound to one key of an object.

import { el, hint } from "../dom.js";
import { edited, own } from "../state.js";

const DECIMAL = /^[+-]?(\d+\.?\d*|\.\d+)(e[+-]?\d+)?$/i;
let count = 0;

/** What is not a number stays text, so the server refuses it rather than taking a default. */
export function readNumber(text) {
  return DECIMAL.test(text.trim()) && Number.isFinite(Number(text)) ? Number(text) : text;
}

export function labelled(label, input, { at, note, tag } = {}) {
  input.id = `field-${count++}`;
  return el("div", { class: "field", "data-pointer": at },
    el("div", { class: "label" }, el("label", { for: input.id }, label), tag),
    input,
    note && hint(note));
}

function bind(input, object, key, read, { optional, changed = edited }) {
  input.value = own(object, key) ?? "";
  const store = () => {
    const value = read(input.value);
    if (optional && value === "") delete object[key];
    else object[key] = value;
    changed();
  };
  input.addEventListener("input", store);
  // A half-typed date reads as empty, and fires no input event.
  input.addEventListener("blur", () => input.validity.badInput && store());
  return input;
}

export function numberBox(object, key, options = {}) {
  const input = el("input", { type: "text", inputmode: "decimal", autocomplete: "off", placeholder: options.blank });
  return bind(input, object, key, readNumber, options);
}

export const numberField = (label, object, key, options = {}) =>
  labelled(label, numberBox(object, key, options), options);

export const textField = (label, object, key, options = {}) =>
  labelled(label, bind(el("input", { type: "text" }), object, key, String, options), options);

export function dateField(label, object, key, options = {}) {
  const input = el("input", { type: "date", max: "9999-12-31" });
  const read = (text) => (input.validity.badInput ? "unfinished" : text);
  return labelled(label, bind(input, object, key, read, options), options);
}

/** A choice is a name, or a pair of a value and its text. */
export const optionsOf = (choices) =>
  choices.map((choice) => {
    const [value, text] = Array.isArray(choice) ? choice : [choice, choice];
    return el("option", { value }, text);
  });

export const selectField = (label, object, key, choices, options = {}) =>
  labelled(label, bind(el("select", {}, optionsOf(choices)), object, key, String, options), options);

export function checkbox(label, checked, changed, attributes = {}) {
  const onchange = (event) => changed(event.target.checked);
  return el("label", { class: "check", ...attributes }, el("input", { type: "checkbox", checked, onchange }), label);
}

export const grid = (...fields) => el("div", { class: "grid" }, fields);

export function unusedName(stem, items) {
  let name = stem;
  for (let k = 2; items.some((item) => item.name === name); k++) name = `${stem}_${k}`;
  return name;
}
