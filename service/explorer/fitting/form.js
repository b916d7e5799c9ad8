// What the counts are and what to estimate, and the forecast request that follows.

import { checkbox, dateField, grid, numberField, selectField } from "../controls/fields.js";
import { isShare } from "../controls/numbers.js";
import { byId, el, redraw } from "../dom.js";
import { addDays, epochDay, isDate, longDate, when } from "../format.js";
import { announce, own, peopleOf, state } from "../state.js";
import { isIncrement } from "../results/series.js";
import { cases } from "./case-file.js";

const COUNTS = [["new", "New cases since the last report"], ["total", "A running total"], ["current", "People in a state on that day"]];
const NOISES = [["negative_binomial", "Negative binomial"], ["poisson", "Poisson"], ["least_squares", "Least squares"]];
const AMOUNTS = ["factor", "value", "fraction", "amount", "per_day"];
const MOST_DAYS_BEFORE_DATA = 90;

export const choices = { counts: "new", series: "", start_date: "", horizon: 28, likelihood: "negative_binomial" };
const ranges = new Map();
let chosen = [];
let suggestedStart = "";

function changed() {
  describeHeld();
  announce("choices");
}

function seriesFor(counts) {
  const { series, definition } = state.model;
  const states = [...definition.compartments, ...Object.keys(definition.derived)];
  const increments = series.filter(isIncrement);
  if (counts === "new") return increments;
  if (counts === "total") return [...increments.map((name) => `total_${name.slice(4)}`), ...states];
  return [...new Set([...definition.infected.toReversed(), ...states])];
}

/** Every number that can be estimated, with a range to start from. */
function targets() {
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
    const upper = Math.min(Math.max(1000, 10 * value), scenario.population / 10);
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

function suggestStart() {
  const { dates } = cases.series;
  const given = state.scenario.start_date;
  const spacing = dates.length > 1 ? epochDay(dates[1]) - epochDay(dates[0]) : 1;
  const lead = isDate(given) ? epochDay(dates[0]) - epochDay(given) : -1;
  const start = lead >= 0 && lead <= MOST_DAYS_BEFORE_DATA ? given : addDays(dates[0], -spacing);
  if (choices.start_date === suggestedStart) choices.start_date = start;
  suggestedStart = start;
}

function targetRow({ target, range }, position) {
  const touch = () => {
    range.touched = true;
    changed();
  };
  const toggle = (wanted) => {
    Object.assign(range, { chosen: wanted, touched: true });
    drawForm();
    changed();
  };
  const at = range.chosen ? `/estimate/${position}` : null;
  const bound = (label, key) => numberField(label, range, key, { at: `${at}/${key}`, changed: touch });
  return el("div", { class: "target", role: "group", "aria-label": target, "data-pointer": at },
    checkbox(target, range.chosen, toggle),
    range.chosen && grid(bound("At least", "lower"), bound("At most", "upper")));
}

/** Running totals fitted as new cases give a smooth, plausible and wrong forecast. */
function totalsWarning() {
  const { values } = cases.series;
  const falls = values.filter((value, k) => value < values[k - 1]).length;
  const rising = values.length >= 8 && falls <= values.length / 20 && values.at(-1) > values[0];
  return choices.counts === "new" && rising &&
    el("p", { class: "warning" }, "These counts hardly ever fall. If they are a running total, say so above.");
}

/** The fit has its own start date, which moves interventions that are given by day. */
function describeHeld() {
  const { population, interventions } = state.scenario;
  const start = isDate(choices.start_date) ? choices.start_date : null;
  const begins = ({ start_date: date, start_day: day = 0 }) =>
    isDate(date) ? longDate(date) : Math.abs(day) < 1e6 ? when(Number(day), start) : day;
  const held = targets().filter(({ range }) => !range.chosen).map(({ target, value }) => `${target} ${value}`);
  const timed = interventions.map((item) => `${item.name} from ${begins(item)}`);
  byId("held").textContent = `Held as in the scenario: ${[`population ${population}`, ...held, ...timed].join("; ")}.`;
}

export function drawForm() {
  if (!cases.series) return;
  suggestStart();
  const names = seriesFor(choices.counts);
  if (!names.includes(choices.series)) choices.series = names.find((name) => name.endsWith("_detections")) ?? names[0] ?? "";
  const all = targets();
  chosen = all.filter(({ range }) => range.chosen);
  const recount = () => {
    choices.series = "";
    drawForm();
    changed();
  };
  redraw(byId("fit-form"),
    grid(
      selectField("The counts are", choices, "counts", COUNTS, { changed: recount }),
      selectField("They measure", choices, "series", names, { at: "/observations", changed }),
      dateField("The model starts on", choices, "start_date", { at: "/scenario/start_date", changed }),
      numberField("Days to forecast", choices, "horizon", { at: "/horizon", changed }),
      selectField("Noise", choices, "likelihood", NOISES, { at: "/likelihood", changed })),
    totalsWarning(),
    el("fieldset", { class: "item", "data-pointer": "/estimate" },
      el("legend", {}, "Estimate"),
      el("div", { class: "targets" }, all.map((item) => targetRow(item, chosen.indexOf(item))))));
  describeHeld();
}

export function forecastRequest() {
  // These three only say what the curves show.
  const { series: _series, days: _days, thresholds: _thresholds, ...scenario } = state.scenario;
  const { dates, values } = cases.series;
  return structuredClone({
    scenario: { ...scenario, start_date: choices.start_date },
    observations: [{ series: choices.series, dates, values, difference: choices.counts === "total" }],
    estimate: chosen.map(({ target, range: { lower, upper } }) => ({ target, lower, upper })),
    likelihood: choices.likelihood,
    horizon: choices.horizon,
    quantiles: [0.025, 0.25, 0.5, 0.75, 0.975],
    seed: 1,
  });
}

export const forgetRanges = () => ranges.clear();

export function keepRanges() {
  for (const range of ranges.values()) range.touched = true;
}
