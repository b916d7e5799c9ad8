// A run's headline figures and tables, each with its difference from the baseline.

import { el, hint, table } from "../dom.js";
import { NONE, number, signed, when } from "../format.js";
import { state, watchedSeries } from "../state.js";
import { activeSpans, baselineShift, comparable } from "./curves.js";

const difference = (now, before) => (now == null || before == null ? NONE : signed(now - before));

function figure(id, title, value, note, change) {
  return el("div", { id: `figure-${id}` },
    el("dt", {}, title),
    el("dd", { class: "value" }, value),
    el("dd", { class: "hint" }, note),
    change && change !== NONE && el("dd", { class: "change" }, change === "0" ? "same as baseline" : `${change} vs baseline`));
}

const peakTime = (peak, { start_date: start }) =>
  peak.reached ? when(peak.day, start) : "not reached: highest at the end";

function peakFigure(result, baseline) {
  const { peaks } = result.summary;
  const names = Object.keys(peaks);
  const wanted = [result.scenario.thresholds[0]?.series, watchedSeries(), ...state.model.definition.infected];
  const name = wanted.find((candidate) => names.includes(candidate)) ?? names.at(-1);
  const peak = peaks[name];
  const change = comparable(name, result, baseline) && difference(peak.value, baseline.summary.peaks[name].value);
  return figure("peak", `${peak.reached ? "Peak of" : "Last value of"} ${name}`, number(peak.value), peakTime(peak, result.scenario), change);
}

export function figures(result, baseline) {
  const { summary, scenario } = result;
  const change = (key) => baseline && difference(summary[key], baseline.summary[key]);
  const [pace, paceTitle] = summary.halving_time == null ? ["doubling_time", "Doubling time"] : ["halving_time", "Halving time"];
  const share = summary.attack_rate == null ? "" : `${number(100 * summary.attack_rate)}% of N, `;
  const differs = summary.r_initial != null && !(Math.abs(summary.r_initial / summary.r0 - 1) < 0.01);
  const atTheStart = differs ? `; R is ${number(summary.r_initial)} at the start` : "";
  return [
    figure("r0", "R₀", number(summary.r0), `before interventions${atTheStart}`, change("r0")),
    figure("pace", paceTitle, summary[pace] == null ? NONE : `${number(summary[pace])} days`, "before interventions", change(pace)),
    peakFigure(result, baseline),
    figure("total", "Infections", number(summary.total_infected), `${share}in ${number(scenario.days)} days`, change("total_infected")),
  ];
}

function capacityTable({ summary, scenario }, baseline) {
  const rows = summary.thresholds.map((found, k) => {
    const { series, value } = scenario.thresholds[k];
    const times = [found.first_day, found.last_day].map((day) => when(day, scenario.start_date));
    if (found.first_day == null) times[0] = "never";
    else if (found.last_day == null || found.last_day >= scenario.days) times[1] = "still above at the end";
    const twin = baseline?.scenario.thresholds.findIndex((other) => other.series === series && other.value === value);
    const change = baseline ? [difference(found.days_above, baseline.summary.thresholds[twin]?.days_above)] : [];
    return [`${found.name}: ${series} above ${number(value)}`, ...times, number(found.days_above), ...change];
  });
  return rows.length > 0 && table("Capacity", ["Line", "First above", "Last above", "Days above", ...(baseline ? ["Change"] : [])], rows);
}

function interventionTable(result) {
  const { interventions, start_date: start } = result.scenario;
  const spans = activeSpans(result);
  const rows = interventions.flatMap(({ name }) => {
    const own = spans.filter((span) => span.name === name);
    if (!own.length) return [[name, "never, in this run", NONE]];
    return own.map(({ from, to, once, ended }) => [name, when(from, start), once ? "acts once" : ended ? when(to, start) : "lasts"]);
  });
  return rows.length > 0 && table("Interventions", ["Name", "Switches on", "Switches off"], rows);
}

function peakTable(result, baseline) {
  const rows = Object.entries(result.summary.peaks).map(([name, peak]) => {
    const row = [name, number(peak.value), peakTime(peak, result.scenario), number(result.summary.final[name])];
    if (!baseline) return row;
    if (!comparable(name, result, baseline)) return [...row, NONE, NONE, NONE];
    const before = baseline.summary.peaks[name];
    const moved = peak.reached && before.reached ? difference(peak.day, before.day + baselineShift(result, baseline)) : NONE;
    return [...row, difference(peak.value, before.value), moved, difference(result.summary.final[name], baseline.summary.final[name])];
  });
  const changes = baseline ? ["Change in peak", "Days later", "Change at the end"] : [];
  return table("Peaks", ["Series", "Highest", "When", "At the end", ...changes], rows);
}

/** Names what was changed, so that a difference is not put down to the wrong cause. */
export function baselineNote({ scenario }, { scenario: pinned }) {
  const differs = (a, b) => JSON.stringify(a) !== JSON.stringify(b);
  const words = (value) => (value == null ? "none" : typeof value === "object" ? "different" : value);
  const changes = (now, before, keys) =>
    keys.filter((key) => differs(now[key], before[key])).map((key) => `${key} = ${words(before[key])}`);
  const found = [
    ...changes(scenario, pinned, ["model", "population", "initial", "start_date", "days", "step"]),
    ...changes(scenario.parameters, pinned.parameters, Object.keys(pinned.parameters)),
  ];
  if (differs(scenario.interventions, pinned.interventions)) {
    found.push(pinned.interventions.length ? "other interventions" : "no interventions");
  }
  return hint(found.length ? `The baseline is dashed. Where it differs, it has ${found.join("; ")}.` : "The baseline is this scenario. Change something to compare.");
}

export const tables = (result, baseline) => [
  capacityTable(result, baseline),
  interventionTable(result),
  peakTable(result, baseline),
];
