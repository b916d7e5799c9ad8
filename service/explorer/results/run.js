// Runs the scenario at each edit. Only the newest reply is shown, and an error leaves no old numbers.

import { call, newestOnly } from "../api.js";
import { byId, copy, download, fill, warningList } from "../dom.js";
import { keepInAddressBar, linkTo } from "../link.js";
import { clearProblem, showProblem } from "../problems.js";
import { edited, on, state, withoutNulls } from "../state.js";
import { Chart } from "./chart.js";
import { curves } from "./curves.js";
import { baselineNote, figures, tables } from "./figures.js";

const PAUSE_MS = 30;
const chart = new Chart(byId("chart"));
const nextRun = newestOnly();
let timer = null;
let shown = null;
let baselineRun = { request: null, result: null };

const view = () => ({ scenario: state.scenario, baseline: state.baseline?.scenario, log: state.log });

function setStatus(status) {
  byId("curves").dataset.status = status;
  byId("result").setAttribute("aria-busy", status === "busy");
  for (const action of document.querySelectorAll("[data-needs-result]")) action.disabled = status !== "ready";
}

async function runBaseline(series, signal) {
  if (!state.baseline) return null;
  const { scenario, names } = state.baseline;
  const shared = series.filter((name) => names.includes(name));
  const body = { ...scenario, series: shared.length ? shared : scenario.series };
  const request = JSON.stringify(body);
  if (baselineRun.request === request) return baselineRun.result;
  const result = await call("v1/simulate", { body, signal });
  baselineRun = { request, result };
  return result;
}

/** A warning that both runs have is given once. */
function warningsOf(result, baseline) {
  const has = (run, { message }) => run?.warnings.some((other) => other.message === message);
  const told = (warning, lead) => ({ ...warning, message: `${lead}${warning.message}` });
  return [
    ...result.warnings.map((warning) => told(warning, has(baseline, warning) ? "In both runs: " : "")),
    ...(baseline?.warnings ?? []).filter((warning) => !has(result, warning)).map((warning) => told(warning, "In the baseline: ")),
  ];
}

function draw() {
  const { result, baseline } = shown;
  fill(byId("warnings"), warningList(warningsOf(result, baseline)));
  fill(byId("baseline-note"), baseline && baselineNote(result, baseline));
  fill(byId("figures"), figures(result, baseline));
  fill(byId("tables"), tables(result, baseline));
  chart.draw({ ...curves(result, baseline), log: state.log });
}

function clear() {
  shown = null;
  chart.clear();
  for (const id of ["warnings", "figures", "baseline-note", "tables"]) fill(byId(id));
}

async function run() {
  timer = null;
  const signal = nextRun();
  const body = structuredClone(state.scenario);
  try {
    const [result, baseline] = await Promise.all([call("v1/simulate", { body, signal }), runBaseline(body.series, signal)]);
    if (signal.aborted) return;
    shown = { result, baseline };
    clearProblem(byId("run-problem"), byId("controls"));
    draw();
    if (timer !== null) return;
    setStatus("ready");
    keepInAddressBar(view());
  } catch (problem) {
    if (signal.aborted || timer !== null) return;
    clear();
    setStatus("failed");
    showProblem(problem, byId("run-problem"), byId("controls"), "There is no result for this scenario.");
  }
}

function pin(baseline) {
  state.baseline = baseline;
  edited();
}

on("opened", () => {
  nextRun();
  clear();
  byId("title").textContent = state.model.title;
});

on("edited", () => {
  setStatus("busy");
  byId("unpin").hidden = !state.baseline;
  timer ??= setTimeout(run, PAUSE_MS);
});

on("rescaled", () => {
  if (shown) draw();
  if (byId("curves").dataset.status === "ready") keepInAddressBar(view());
});

byId("pin").addEventListener("click", () => {
  pin({ scenario: withoutNulls(shown.result.scenario), names: state.model.series });
  byId("unpin").focus();
});
byId("unpin").addEventListener("click", () => {
  pin(null);
  byId("curves").focus({ preventScroll: true });
});
byId("copy-link").addEventListener("click", () => copy(linkTo(view())));
byId("csv").addEventListener("click", async () => {
  const name = `${state.model.id ?? "model"}.csv`;
  try {
    download(await call("v1/simulate", { body: shown.result.scenario, accept: "text/csv" }), name);
  } catch (problem) {
    showProblem(problem, byId("run-problem"), null, "The download failed.");
  }
});
