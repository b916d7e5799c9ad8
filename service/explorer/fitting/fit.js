// Starts a fit, and shows its forecast for as long as the inputs are those that it was made from.

import { call } from "../api.js";
import { describe } from "../controls/picker.js";
import { button, byId, download, el, fill, toast } from "../dom.js";
import { clearProblem, showProblem } from "../problems.js";
import { Chart } from "../results/chart.js";
import { on, open, state } from "../state.js";
import { cases } from "./case-file.js";
import * as shown from "./forecast.js";
import { drawForm, forecastRequest, isManual } from "./form.js";
import { runJob } from "./job.js";
import { periodOf } from "./periods.js";
import { forgetTargets, keepRanges } from "./targets.js";

const chart = new Chart(byId("fit-chart"));
const closeUp = new Chart(byId("close-up-chart"), 300);
const reproduction = new Chart(byId("reproduction-chart"), 240);
let running = null;
let finished = null;
let formModel = null;

const isCurrent = (inputs) => cases.series !== null && inputs === JSON.stringify(forecastRequest());

/** A model with no parameter for transmission alone comes back with one added. */
const modelOf = ({ model, parameters }) =>
  Object.keys(parameters).every((name) => Object.hasOwn(state.model.definition.parameters, name)) ? state.model : describe(model);

async function useEstimates() {
  const used = finished;
  const { scenario, forecasts: [forecast] } = used.result;
  let model;
  try {
    model = await modelOf(scenario);
  } catch (problem) {
    showProblem(problem, byId("fit-problem"), null, "The estimates were not used.");
    return;
  }
  if (used !== finished || !isCurrent(used.inputs)) return;
  const { series, days, step, thresholds } = state.scenario;
  if (isManual()) keepRanges();
  open(model, { ...scenario, series, days: Math.max(Number(days) || 0, Math.ceil(forecast.time.at(-1))), step, thresholds });
  // The forecast still stands: only the numbers that it estimated have moved.
  finished.inputs = JSON.stringify(forecastRequest());
  draw();
  byId("curves").focus();
  toast("The curves now use the estimates.");
}

async function downloadForecast() {
  try {
    download(await call(`${finished.address}/result`, { accept: "text/csv" }), "forecast.csv");
  } catch (problem) {
    showProblem(problem, byId("fit-problem"), null, "The download failed.");
  }
}

function draw() {
  const result = finished && isCurrent(finished.inputs) && finished.result;
  byId("fit-setup").hidden = !cases.series;
  byId("fit-outdated").hidden = !finished || Boolean(result);
  fill(byId("fit-alarms"), result && shown.alarms(result));
  fill(byId("fit-warnings"), result && shown.otherWarnings(result));
  fill(byId("fit-result"), result && [shown.assumptions(result), shown.intervalTable(result.fit)]);
  fill(byId("fit-tables"), result && [
    shown.forecastTables(result, periodOf(cases.series)),
    el("div", { class: "actions" }, button("Use the estimates in the scenario", useEstimates), button("Download the forecast", downloadForecast)),
  ]);
  drawCharts(result);
}

function drawCharts(result) {
  const put = (where, content, log) => (content ? where.draw({ ...content, log }) : where.clear());
  const recent = result && shown.closeUpChart(result);
  const drifts = Boolean(result?.r_effective);
  // A chart takes its width from the page, so it must be in view first.
  byId("close-up").hidden = !recent;
  byId("reproduction").hidden = !drifts;
  fill(byId("reproduction-now"), drifts && shown.latestReproduction(result));
  put(chart, result ? shown.forecastChart(result) : cases.series && shown.dataChart(cases.series), state.log);
  put(closeUp, recent, state.log);
  put(reproduction, drifts && shown.reproductionChart(result), false);
}

function report({ status, progress }) {
  byId("progress").value = progress;
  byId("job-status").textContent = status === "running" ? `Fitting: ${Math.round(100 * progress)}%` : "Waiting for a worker…";
}

function setRunning(controller) {
  const hadFocus = document.activeElement === byId(controller ? "fit" : "cancel");
  running = controller;
  byId("job").hidden = !controller;
  byId("fit").disabled = Boolean(controller);
  if (hadFocus) byId(controller ? "cancel" : "fit").focus();
}

async function fit() {
  const request = forecastRequest();
  const inputs = JSON.stringify(request);
  finished = null;
  clearProblem(byId("fit-problem"), byId("fit-setup"));
  draw();
  setRunning(new AbortController());
  report({ status: "accepted", progress: 0 });
  try {
    const outcome = await runJob("forecast", request, running.signal, report);
    finished = outcome && { ...outcome, inputs };
    byId("job-status").textContent = outcome ? "" : "The fit was cancelled.";
    draw();
    if (byId("fit-alarms").hasChildNodes()) byId("fit-alarms").scrollIntoView({ block: "nearest" });
  } catch (problem) {
    fill(byId("job-status"));
    const lead = running.signal.aborted ? "The fit may still be running on the server." : "There is no fit.";
    showProblem(problem, byId("fit-problem"), isCurrent(inputs) ? byId("fit-setup") : null, lead);
  } finally {
    setRunning(null);
  }
}

function refresh() {
  clearProblem(byId("fit-problem"), byId("fit-setup"));
  draw();
}

on("opened", () => {
  if (formModel !== state.model) forgetTargets();
  formModel = state.model;
});
for (const name of ["edited", "cases"]) {
  on(name, () => {
    drawForm();
    refresh();
  });
}
on("choices", refresh);
on("rescaled", draw);
byId("fit").addEventListener("click", fit);
byId("cancel").addEventListener("click", () => {
  running.abort();
  byId("job-status").textContent = "Cancelling…";
});
