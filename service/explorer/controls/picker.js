// Opens a scenario: from the catalog, a preset, a pasted definition or a link.

import { call, newestOnly } from "../api.js";
import { byId, el, fill } from "../dom.js";
import { clearProblem, showProblem } from "../problems.js";
import { hasOwnPopulation, on, open, own, peopleOf, state, withoutNulls } from "../state.js";
import { optionsOf } from "./fields.js";

const MOST_SERIES_AT_FIRST = 8;
const nextChoice = newestOnly();

export async function listModels() {
  const { models } = await call("v1/models");
  const pasted = el("option", { value: "", disabled: true, hidden: true }, "Your own definition");
  fill(byId("model"), optionsOf(models.map(({ id, title }) => [id, title])), pasted);
}

export async function describe(model) {
  if (typeof model === "string") return call(`v1/models/${encodeURIComponent(model)}`);
  const described = await call("v1/models/validate", { body: model ?? {} });
  const definition = { infected: [], parameters: {}, derived: {}, initial: {}, ...withoutNulls(model) };
  const unpublished = { descriptions: {}, illustrative: [], presets: {}, notes: [] };
  return { title: "Your own model", definition, ...unpublished, ...described };
}

function startingScenario(model, preset) {
  const { definition } = model;
  const given = withoutNulls(own(model.presets, preset)?.scenario ?? {});
  const seeded = given.initial ?? definition.initial;
  const people = peopleOf(definition);
  const { [people[0]]: first, ...initial } = seeded;
  const counts = people.map((name) => own(seeded, name) ?? 0);
  const isKnown = first !== undefined && counts.every((count) => typeof count === "number");
  const everyone = isKnown ? counts.reduce((a, b) => a + b) : "";
  return {
    model: model.id ?? definition,
    ...(hasOwnPopulation(definition) ? {} : { population: definition.population ?? everyone }),
    days: 365,
    step: 1,
    interventions: [],
    thresholds: [],
    series: definition.compartments.slice(0, MOST_SERIES_AT_FIRST),
    ...given,
    parameters: { ...definition.parameters, ...given.parameters },
    initial,
  };
}

export async function openCatalogModel(id, preset = "") {
  const signal = nextChoice();
  const model = await describe(id);
  if (signal.aborted) return;
  open(model, startingScenario(model, preset));
  byId("preset").value = preset;
  byId("preset-note").textContent = own(model.presets, preset)?.description ?? "";
}

/** The server's echo checks a link's scenario, and fills in its gaps. */
async function resolved(given) {
  const { scenario } = await call("v1/simulate", { body: given });
  return { scenario: withoutNulls(scenario), model: await describe(scenario.model) };
}

export async function openLink(link) {
  const signal = nextChoice();
  const [shown, pinned] = await Promise.all([resolved(link.scenario), link.baseline && resolved(link.baseline)]);
  if (signal.aborted) return;
  state.baseline = pinned ? { scenario: pinned.scenario, names: pinned.model.series } : null;
  state.log = link.log;
  open(shown.model, shown.scenario);
}

/** Resolves once it is shown, unless another choice has come since. */
export async function openImported(importing) {
  const signal = nextChoice();
  const imported = await importing;
  const { model: definition, ...given } = withoutNulls(imported.scenario);
  const model = await describe(definition);
  if (signal.aborted) return null;
  Object.assign(model, { title: imported.title ?? model.title, descriptions: imported.descriptions });
  const scenario = startingScenario(model, "");
  open(model, { ...scenario, ...given, series: scenario.series });
  return imported;
}

function choose(id, preset) {
  openCatalogModel(id, preset).catch((problem) => {
    byId("model").value = state.model?.id ?? "";
    markEdited();
    showProblem(problem, byId("page-problem"));
  });
}

async function useDefinition() {
  const signal = nextChoice();
  try {
    const given = JSON.parse(byId("definition").value);
    const model = await describe(given?.definition ?? given);
    if (!signal.aborted) open(model, startingScenario(model, ""));
  } catch (problem) {
    const lead = problem instanceof SyntaxError ? "This is not valid JSON." : "This definition was not used.";
    if (!signal.aborted) showProblem(problem, byId("definition-problem"), null, lead);
  }
}

/** A preset's name and description stop being true at the first edit. */
function markEdited() {
  byId("preset").value = "/edited";
  fill(byId("preset-note"));
}

let lastNumbers;
on("edited", () => {
  const numbers = JSON.stringify({ ...state.scenario, series: null });
  if (numbers !== lastNumbers) markEdited();
  lastNumbers = numbers;
});

on("opened", () => {
  const { id, presets, definition } = state.model;
  byId("model").value = id ?? "";
  byId("preset-field").hidden = !id;
  fill(byId("preset"),
    optionsOf([["", "The model's defaults"], ...Object.keys(presets)]),
    el("option", { value: "/edited", disabled: true, hidden: true }, "Your own scenario"));
  markEdited();
  byId("definition").value = JSON.stringify(withoutNulls(definition), null, 2);
  clearProblem(byId("definition-problem"));
});

byId("model").addEventListener("change", (event) => choose(event.target.value));
byId("preset").addEventListener("change", (event) => choose(state.model.id, event.target.value));
byId("use-definition").addEventListener("click", useDefinition);
