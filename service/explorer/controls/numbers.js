// The parameters' sliders, the population, the seeding and the span of the run.

import { byId, el, fill } from "../dom.js";
import { pointer } from "../problems.js";
import { announce, edited, hasOwnPopulation, meaning, on, own, peopleOf, state } from "../state.js";
import { dateField, grid, labelled, numberBox, numberField, readNumber } from "./fields.js";

const illustrative = (target) =>
  state.model.illustrative.includes(target) &&
  el("span", { class: "tag", title: "The default is ours: the paper gives no value." }, "illustrative");

/** Whether the model's constraints keep a parameter at or under 1. */
export const isShare = (name) =>
  (state.model.definition.constraints ?? []).some((rule) =>
    new RegExp(`(^|[<=])${name}<=?1$`, "u").test(rule.replaceAll(" ", "")));

function placeSlider(slider, name, value) {
  if (typeof value !== "number") return;
  const usual = state.model.definition.parameters[name];
  const reach = isShare(name) ? 1 : Math.max(3 * Math.abs(usual), 1.5 * Math.abs(value)) || 1;
  const step = Number(`1e${Math.floor(Math.log10(reach)) - 2}`);
  const end = Number(reach.toPrecision(2));
  Object.assign(slider, { min: Math.min(usual, value) < 0 ? -end : 0, max: end, step });
  slider.value = value;
}

function parameterField(name) {
  const { parameters } = state.scenario;
  const slider = el("input", { type: "range", "aria-label": `${name} slider` });
  const changed = () => {
    placeSlider(slider, name, parameters[name]);
    edited();
  };
  const box = numberBox(parameters, name, { changed });
  slider.addEventListener("input", () => {
    box.value = parameters[name] = Number(slider.value);
    edited();
  });
  placeSlider(slider, name, parameters[name]);
  const field = labelled(name, box, { at: pointer("parameters", name), note: meaning(name), tag: illustrative(name) });
  field.classList.add("parameter");
  box.after(slider);
  return field;
}

function seedField(name) {
  const options = { at: pointer("initial", name), optional: true, blank: "0", tag: illustrative(`initial.${name}`) };
  return numberField(`${name} at the start`, state.scenario.initial, name, options);
}

/** The page has two, which follow each other. */
export function populationField(label, at, tag) {
  const leeway = hasOwnPopulation(state.model.definition) ? { optional: true, blank: "From the parameters" } : {};
  const field = numberField(label, state.scenario, "population", { at, tag, ...leeway });
  field.querySelector("input").classList.add("population");
  return field;
}

on("edited", () => {
  for (const input of document.querySelectorAll("input.population")) {
    if (readNumber(input.value) !== state.scenario.population) input.value = state.scenario.population ?? "";
  }
});

function redated() {
  announce("redated");
  edited();
}

on("opened", () => {
  const { scenario, model } = state;
  const [first] = peopleOf(model.definition);
  const others = model.definition.compartments.filter((name) => name !== first);
  const names = Object.keys(model.definition.parameters).filter((name) => own(scenario.parameters, name) !== undefined);
  fill(byId("parameters"), names.length ? names.map(parameterField) : "This model has none.");
  fill(byId("setting"),
    grid(
      populationField("Population", "/population", illustrative("population")),
      dateField("Start date", scenario, "start_date", { at: "/start_date", optional: true, changed: redated }),
      numberField("Days", scenario, "days", { at: "/days" }),
      numberField("Days between rows", scenario, "step", { at: "/step" })),
    el("div", { "data-pointer": "/initial" },
      grid(others.map(seedField)),
      el("p", { class: "hint" }, `Everyone else starts in ${first}.`)));
});
