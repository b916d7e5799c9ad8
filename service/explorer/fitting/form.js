// What the counts are and who chooses what to estimate, and the forecast request that follows.

import { dateField, grid, numberField, selectField } from "../controls/fields.js";
import { populationField } from "../controls/numbers.js";
import { byId, fill, redraw } from "../dom.js";
import { addDays, epochDay, isDate, longDate, when } from "../format.js";
import { announce, on, state } from "../state.js";
import { isIncrement } from "../results/series.js";
import { cases } from "./case-file.js";
import { usualHorizon } from "./periods.js";
import { drifting, estimated, targetFields, targets } from "./targets.js";

const METHODS = [["automatic", "Automatic"], ["manual", "By hand"]];
const COUNTS = [["new", "New cases since the last report"], ["total", "A running total"], ["current", "People in a state on that day"]];
const NOISES = [["negative_binomial", "Negative binomial"], ["poisson", "Poisson"], ["lognormal", "Lognormal"], ["least_squares", "Least squares"]];
const OPEN = ["", "Work it out"];
const MOST_DAYS_BEFORE_DATA = 90;

/** Only what the user has set, so that the service is left to choose the rest. */
const picked = { method: "automatic" };

export const isManual = () => picked.method === "manual";

function changed() {
  describeHeld();
  announce("choices");
}

function reshaped() {
  drawForm();
  changed();
}

function seriesFor(counts) {
  const { series, definition } = state.model;
  const states = [...definition.compartments, ...Object.keys(definition.derived)];
  const increments = series.filter(isIncrement);
  if (counts === "current") return [...new Set([...definition.infected.toReversed(), ...states])];
  if (counts === "total") return [...increments.map((name) => `total_${name.slice(4)}`), ...states];
  return increments;
}

function suggestedStart() {
  const { dates, intervals } = cases.series;
  const { start_date: given, interventions } = state.scenario;
  // Day numbers need no calendar, unless an intervention has to be placed among them.
  if (!dates) return interventions.some((item) => !isRefitted(item) && (item.start_date || item.end_date || item.dates)) ? given : undefined;
  if (!isManual()) return undefined;
  const spacing = intervals?.[0] ?? (dates.length > 1 ? epochDay(dates[1]) - epochDay(dates[0]) : 1);
  const lead = isDate(given) ? epochDay(dates[0]) - epochDay(given) : -1;
  return lead >= 0 && lead <= MOST_DAYS_BEFORE_DATA ? given : addDays(dates[0], -spacing);
}

/** The service has a default for new cases and their totals, but none for a state. */
const needsSeries = (counts) => isManual() || counts === "current";

/** What the form shows, and the request holds. A fit by hand leaves nothing open. */
function settings() {
  const found = {
    ...(isManual() && { counts: "new", likelihood: "negative_binomial" }),
    ...(cases.series.looks_cumulative && { counts: "total" }),
    start_date: suggestedStart(),
    horizon: usualHorizon(cases.series),
    ...picked,
  };
  const names = seriesFor(found.counts);
  // The chosen flow stays when another column turns out to hold its totals, or its increments.
  if (!names.includes(found.series)) found.series = found.series?.replace(/^(new|total)_/, found.counts === "total" ? "total_" : "new_");
  if (!names.includes(found.series)) {
    found.series = needsSeries(found.counts) ? names.find((name) => name.endsWith("_detections")) ?? names[0] : undefined;
  }
  return found;
}

/** A path that an earlier fit found, and that this one would multiply by its own. */
const isRefitted = ({ kind, name, parameter }) =>
  kind === "schedule" && Boolean(name?.startsWith("drift_")) && (!isManual() || drifting().includes(parameter));

/** The fit has its own start date, which moves interventions that are given by day. */
function describeHeld() {
  const { interventions } = state.scenario;
  const { start_date: given } = settings();
  const start = isDate(given) ? given : null;
  const begins = ({ start_date: date, start_day: day = 0 }) =>
    isDate(date) ? longDate(date) : Math.abs(day) < 1e6 ? when(Number(day), start) : day;
  const numbers = isManual()
    ? targets().filter(({ target, range }) => !range.chosen && !drifting().includes(target)).map(({ target, value }) => `${target} ${value}`)
    : ["every parameter but transmission"];
  const held = [...numbers, ...interventions.filter((item) => !isRefitted(item)).map((item) => `${item.name} from ${begins(item)}`)];
  const refitted = interventions.filter(isRefitted).map(({ name }) => name);
  fill(byId("held"),
    held.length > 0 && `Held as in the scenario: ${held.join("; ")}.`,
    refitted.length > 0 && ` Left out, and fitted afresh: ${refitted.join(", ")}.`);
}

export function drawForm() {
  if (!cases.series) return;
  const shown = settings();
  const bound = (key, at, then = changed, more = {}) => ({
    at,
    optional: true,
    ...more,
    changed() {
      if (key in shown) picked[key] = shown[key];
      else delete picked[key];
      if (key === "counts") delete picked.series;
      then();
    },
  });
  const orOpen = (options) => (isManual() ? options : [OPEN, ...options]);
  const names = [...(needsSeries(shown.counts) ? [] : [["", "Infections"]]), ...seriesFor(shown.counts)];
  const { dates, looks_cumulative: cumulative } = cases.series;
  const start = !dates
    ? { note: "Needed only for interventions that have dates." }
    : isManual() ? { optional: false } : { note: "Leave it empty to have it chosen." };
  const totals = cumulative && { note: shown.counts === "total" ? "They hardly ever fall, so their increments are fitted." : "But they look like running totals." };
  const share = { blank: isManual() ? "1" : "not known", note: isManual() ? "From 0 to 1." : "From 0 to 1. A first guess is enough." };
  // An emptied date is an error by hand, but must not follow the user to the automatic fit.
  const switched = () => {
    if (picked.start_date === "") delete picked.start_date;
    reshaped();
  };
  redraw(byId("fit-form"),
    grid(
      selectField("Method", shown, "method", METHODS, bound("method", null, switched)),
      selectField("The counts are", shown, "counts", cumulative ? COUNTS : orOpen(COUNTS), bound("counts", null, reshaped, totals)),
      selectField("They measure", shown, "series", names, bound("series", "/observations")),
      numberField("Days to forecast", shown, "horizon", bound("horizon", "/horizon", changed, { optional: false })),
      selectField("Noise", shown, "likelihood", orOpen(NOISES), bound("likelihood", "/likelihood")),
      dateField(dates ? "The model starts on" : "Date of day 0", shown, "start_date", bound("start_date", "/scenario/start_date", changed, start)),
      numberField("Share reported", shown, "reporting", bound("reporting", "/observations/0/reporting", changed, share))),
    isManual() && targetFields({ changed, reshaped }));
  describeHeld();
}

/** Whatever is undefined here is left out of the JSON. */
export function forecastRequest() {
  // These three only say what the curves show.
  const { series: _series, days: _days, thresholds: _thresholds, ...scenario } = state.scenario;
  const { counts, series, start_date, reporting, likelihood, horizon } = settings();
  const { dates, time, values, intervals } = cases.series;
  // Only new counts cover a period. A total or a state is that of its day.
  const interval = (counts ?? "new") === "new" && intervals ? intervals : undefined;
  const drift = drifting().map((parameter) => ({ parameter }));
  return structuredClone({
    scenario: { ...scenario, start_date, interventions: scenario.interventions.filter((item) => !isRefitted(item)) },
    observations: [{ series, ...(dates ? { dates } : { time }), values, interval, difference: counts && counts === "total", reporting }],
    ...(isManual() && {
      estimate: estimated().map(({ target, range: { lower, upper } }) => ({ target, lower, upper })),
      drift: drift.length ? drift : undefined,
    }),
    likelihood,
    horizon,
    quantiles: [0.025, 0.25, 0.5, 0.75, 0.975],
    seed: 1,
  });
}

// A date that suited the last file would put a false calendar on day numbers, and the reverse.
let wasDated = true;
on("cases", () => {
  if (!cases.series || Boolean(cases.series.dates) === wasDated) return;
  wasDated = !wasDated;
  delete picked.start_date;
});

// It stands outside the form, which is redrawn at each edit of the scenario.
on("opened", () => fill(byId("fit-population"), populationField("Population that the counts come from", "/scenario/population")));
