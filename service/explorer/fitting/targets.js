// For a fit by hand: what to estimate, between which bounds, and what may drift.

import { checkbox, grid, numberField } from "../controls/fields.js";
import { isShare } from "../controls/numbers.js";
import { el, hint } from "../dom.js";
import { own, peopleOf, state } from "../state.js";

const AMOUNTS = ["factor", "value", "fraction", "amount", "per_day"];

const ranges = new Map();
const drifts = new Set();

/** Every number that can be estimated, with a range to start from. */
export function targets() {
  const { scenario, model } = state;
  const around = (value) => {
    const ends = Number(value) ? [value / 10, value * 10] : [0, 1];
    return ends.map((end) => Number(end.toPrecision(2))).sort((a, b) => a - b);
  };
  const found = Object.entries(scenario.parameters).map(([name, value], k) =>
    [name, value, isShare(name) ? [0, 1] : around(value), k === 0]);
  for (const name of model.definition.compartments) {
    const value = own(scenario.initial, name) ?? 0;
    // An expression follows its parameters, and the first compartment the population.
    if (typeof value !== "number" || name === peopleOf(model.definition)[0]) continue;
    const upper = Math.min(Math.max(1000, 10 * value), (scenario.population ?? Infinity) / 10);
    if (value || model.definition.infected.includes(name)) found.push([`initial.${name}`, value, [Math.min(1, upper / 100), upper], value > 0]);
  }
  for (const item of scenario.interventions) {
    const key = AMOUNTS.find((name) => name in item);
    const range = { factor: [0.05, Math.max(1.5, 2 * item.factor)], fraction: [0, 1] }[key] ?? around(Number(item[key]));
    if (key) found.push([`${item.name}.${key}`, item[key], range, key === "factor"]);
  }
  return found.map(([target, value, [lower, upper], usual]) => {
    // Suggestions follow the scenario until the analyst touches them.
    if (!ranges.get(target)?.touched) ranges.set(target, { lower, upper, chosen: usual });
    return { target, value, range: ranges.get(target) };
  });
}

export const estimated = () => targets().filter(({ range }) => range.chosen);

export const drifting = () => Object.keys(state.scenario.parameters).filter((name) => drifts.has(name));

function targetRow({ target, range }, position, { changed, reshaped }) {
  const touch = () => {
    range.touched = true;
    changed();
  };
  const toggle = (wanted) => {
    Object.assign(range, { chosen: wanted, touched: true });
    reshaped();
  };
  const at = range.chosen ? `/estimate/${position}` : null;
  const bound = (label, key) => numberField(label, range, key, { at: `${at}/${key}`, changed: touch });
  return el("div", { class: "target", role: "group", "aria-label": target, "data-pointer": at },
    checkbox(target, range.chosen, toggle),
    range.chosen && grid(bound("At least", "lower"), bound("At most", "upper")));
}

/** `changed` hears of a new value, and `reshaped` of one that adds or removes fields. */
export function targetFields(listeners) {
  const all = targets();
  const chosen = all.filter(({ range }) => range.chosen);
  const driftBox = (name) => checkbox(`${name} drifts`, drifts.has(name), (wanted) => {
    if (wanted) drifts.add(name);
    else drifts.delete(name);
    listeners.changed();
  });
  return [
    el("fieldset", { class: "item", "data-pointer": "/estimate" },
      el("legend", {}, "Estimate"),
      el("div", { class: "targets" }, all.map((item) => targetRow(item, chosen.indexOf(item), listeners)))),
    el("fieldset", { class: "item", "data-pointer": "/drift" },
      el("legend", {}, "Let change over time"),
      el("div", { class: "targets" }, Object.keys(state.scenario.parameters).map(driftBox)),
      hint("A parameter that drifts wanders at a pace learnt from the data. Any other is constant, but for interventions.")),
  ];
}

export function forgetTargets() {
  ranges.clear();
  drifts.clear();
}

export function keepRanges() {
  for (const range of ranges.values()) range.touched = true;
}
