// A forecast as charts, as tables and in words.

import { el, hint, table, warningList } from "../dom.js";
import { number, when } from "../format.js";
import { COLOURS } from "../results/chart.js";
import { own, state } from "../state.js";
import { daysOf, timeLabels } from "./periods.js";

const [BLUE, VERMILION] = COLOURS;
const INK = "#1c2733";
const METRICS = { r0: "R₀, before interventions", growth_rate: "Early growth rate, a day" };
/** These may make the whole result wrong, so they stand before it. */
const HEADLINES = {
  poor_fit: "Poor fit: the model does not follow the data",
  looks_cumulative: "The data look like running totals",
  may_be_cumulative: "The data may be running totals, and were fitted as new cases",
};
const BANDS = [{ lower: 0, upper: 3, colour: `${BLUE}29` }, { lower: 1, upper: 2, colour: `${BLUE}40` }];
const LEAST_CLOSE_UP_REPORTS = 8;
const LEAST_CLOSE_UP_DAYS = 42;

export const alarms = ({ warnings }) =>
  warnings.filter(({ code }) => own(HEADLINES, code)).map(({ code, message }) =>
    el("div", { class: "alarm" }, el("h3", {}, HEADLINES[code]), el("p", {}, message)));

export const otherWarnings = ({ warnings }) => warningList(warnings.filter(({ code }) => !own(HEADLINES, code)));

export const assumptions = ({ choices }) =>
  choices.length > 0 &&
  el("div", { id: "assumed" }, el("h3", {}, "What was assumed"), el("ul", {}, choices.map((sentence) => el("li", {}, sentence))));

export function dataChart(series) {
  const { dates, values, value_column: column } = series;
  return { lines: [{ label: "Reported", colour: INK, dots: true, time: daysOf(series), values }], startDate: dates?.[0], unit: column ?? "Count" };
}

/** Running totals are fitted by their increments, so those are what the band must be laid over. */
const quantilesOf = (forecast) => forecast.increments ?? forecast.values;

function edges(time, [lowest, low, , high, highest]) {
  const edge = (label, values) => ({ label, values, time, colour: BLUE, edge: true });
  return [edge("2.5%", lowest), edge("25%", low), edge("75%", high), edge("97.5%", highest)];
}

/** The default series is called `new_...` even where the model has no flow of that name. */
function unitOf({ series, difference, likelihood, observed }) {
  if (likelihood === "lognormal" || !observed.every(Number.isInteger)) return "In the data's own units";
  const { compartments, derived } = state.model.definition;
  const isState = compartments.includes(series) || Object.hasOwn(derived, series);
  return difference || (series.startsWith("new_") && !isState) ? "New since the report before, people" : `${series}, people`;
}

/** With the reports from that day on. */
export function forecastChart({ fit, forecasts: [forecast], scenario }, since = -Infinity) {
  const [fitted] = fit.fitted;
  const recent = (values) => values.filter((_, k) => fitted.time[k] >= since);
  const time = recent(fitted.time);
  return {
    lines: [
      ...edges(forecast.time, quantilesOf(forecast)),
      { label: "Reported", colour: INK, dots: true, time, values: recent(fitted.observed) },
      { label: "Fitted", colour: VERMILION, time, values: recent(fitted.values) },
      { label: "Forecast median", colour: BLUE, time: forecast.time, values: quantilesOf(forecast)[2] },
    ],
    bands: BANDS,
    startDate: scenario.start_date,
    unit: unitOf(fitted),
  };
}

/** Null if the whole span leaves the forecast room enough. */
export function closeUpChart(result) {
  const { time } = result.fit.fitted[0];
  const last = time.at(-1);
  const ahead = result.forecasts[0].time.at(-1) - last;
  const days = Math.max(2 * ahead, last - time.slice(-LEAST_CLOSE_UP_REPORTS)[0], LEAST_CLOSE_UP_DAYS);
  return last - time[0] > 2 * days ? forecastChart(result, last - days) : null;
}

export function reproductionChart({ r_effective: { time, values }, fit, scenario }) {
  return {
    lines: [...edges(time, values), { label: "Median", colour: BLUE, time, values: values[2] }],
    bands: BANDS,
    levels: [{ name: "Infections grow above", value: 1, scale: "y" }],
    spans: [{ name: "Forecast", from: fit.r_effective.time.at(-1), to: time.at(-1) }],
    startDate: scenario.start_date,
    unit: "Reproduction number",
  };
}

export function latestReproduction({ fit: { r_effective: { time, values } }, scenario }) {
  const [lowest, , median, , highest] = values.map((row) => number(row.at(-1)));
  return `${median} on ${when(time.at(-1), scenario.start_date)}, with a 95% band from ${lowest} to ${highest}.`;
}

export function intervalTable({ estimates, metrics }) {
  const row = (name, { value, lower, upper }) =>
    [name, number(value), lower == null || upper == null ? "not determined by the data" : `${number(lower)} to ${number(upper)}`];
  return table("Estimates", ["Target", "Estimate", "95% interval"], [
    ...Object.entries(estimates).map(([name, found]) => row(name, found)),
    ...Object.entries(metrics).map(([name, found]) => row(METRICS[name] ?? name, found)),
  ]);
}

export function forecastTables({ forecasts: [forecast], r_effective: drifts }, period) {
  const [heading, labels] = timeLabels(forecast, period);
  const listed = (caption, [lowest, low, median, high, highest]) =>
    table(caption, [heading, "Median", "50% band", "95% band"], labels.map((label, k) =>
      [label, number(median[k]), `${number(low[k])} to ${number(high[k])}`, `${number(lowest[k])} to ${number(highest[k])}`]));
  return [
    hint("The dark band should hold 50% of the coming reports, and the light one 95%. Both take the model and the held values as true, ",
      drifts ? "and allow for further drift at the pace seen so far." : "and assume that nothing else changes."),
    el("details", {},
      el("summary", {}, "The forecast in numbers"),
      listed("Each report", quantilesOf(forecast)),
      forecast.increments && listed("Running total", forecast.values)),
  ];
}
