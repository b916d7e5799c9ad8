// A forecast as a chart over its data, and as tables.

import { el, hint, table } from "../dom.js";
import { epochDay, longDate, number } from "../format.js";
import { COLOURS } from "../results/chart.js";
import { isIncrement } from "../results/series.js";

const [BLUE, VERMILION] = COLOURS;
const INK = "#1c2733";
const METRICS = { r0: "R₀, before interventions", growth_rate: "Early growth rate, a day" };

export function dataChart({ dates, values, value_column: column }) {
  const time = dates.map((date) => epochDay(date) - epochDay(dates[0]));
  return { lines: [{ label: "Reported", colour: INK, dots: true, time, values }], startDate: dates[0], unit: column ?? "Count" };
}

/** Running totals are fitted by their increments, so those are what the band must be laid over. */
const quantilesOf = (forecast) => forecast.increments ?? forecast.values;

export function forecastChart({ fit, forecasts: [forecast], scenario }) {
  const [fitted] = fit.fitted;
  const [lowest, low, median, high, highest] = quantilesOf(forecast);
  const edge = (label, values) => ({ label, values, time: forecast.time, colour: BLUE, edge: true });
  const perReport = fitted.difference || isIncrement(fitted.series);
  return {
    lines: [
      edge("2.5%", lowest), edge("25%", low), edge("75%", high), edge("97.5%", highest),
      { label: "Reported", colour: INK, dots: true, time: fitted.time, values: fitted.observed },
      { label: "Fitted", colour: VERMILION, time: fitted.time, values: fitted.values },
      { label: "Forecast median", colour: BLUE, time: forecast.time, values: median },
    ],
    bands: [{ lower: 0, upper: 3, colour: `${BLUE}29` }, { lower: 1, upper: 2, colour: `${BLUE}40` }],
    startDate: scenario.start_date,
    unit: perReport ? "New since the report before, people" : `${fitted.series}, people`,
  };
}

export function intervalTable({ estimates, metrics }) {
  const row = (name, { value, lower, upper }) =>
    [name, number(value), lower == null || upper == null ? "not determined by the data" : `${number(lower)} to ${number(upper)}`];
  return table("Estimates", ["Target", "Estimate", "95% interval"], [
    ...Object.entries(estimates).map(([name, found]) => row(name, found)),
    ...Object.entries(metrics).map(([name, found]) => row(METRICS[name] ?? name, found)),
  ]);
}

export function forecastTables({ forecasts: [forecast] }) {
  const listed = (caption, [lowest, low, median, high, highest]) =>
    table(caption, ["Date", "Median", "50% band", "95% band"], forecast.dates.map((date, k) =>
      [longDate(date), number(median[k]), `${number(low[k])} to ${number(high[k])}`, `${number(lowest[k])} to ${number(highest[k])}`]));
  return [
    hint("The dark band should hold 50% of the coming reports, and the light one 95%. Both take the model and the held values as true, and assume that nothing else changes."),
    el("details", {},
      el("summary", {}, "The forecast in numbers"),
      listed("Each report", quantilesOf(forecast)),
      forecast.increments && listed("Running total", forecast.values)),
  ];
}
