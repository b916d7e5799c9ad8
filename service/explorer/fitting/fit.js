// Starts a fit, and shows its forecast for as long as the inputs are those that it was made from.

import { call } from "../api.js";
import { button, byId, download, el, fill, toast, warningList } from "../dom.js";
import { clearProblem, showProblem } from "../problems.js";
import { Chart } from "../results/chart.js";
import { on, open, state } from "../state.js";
import { cases } from "./case-file.js";
import { dataChart, forecastChart, forecastTables, intervalTable } from "./forecast.js";
import { drawForm, forecastRequest, forgetRanges, keepRanges } from "./form.js";
import { runJob } from "./job.js";

const chart = new Chart(byId("fit-chart"));
let running = null;
let finished = null;
let formModel = null;

const isCurrent = (inputs) => cases.series !== null && inputs === JSON.stringify(forecastRequest());

function useEstimates() {
  const { series, days, step, thresholds } = state.scenario;
  keepRanges();
  open(state.model, { ...finished.result.scenario, series, days, step, thresholds });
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
  fill(byId("fit-result"), result && [warningList(result.warnings), intervalTable(result.fit)]);
  fill(byId("fit-tables"), result && [
    forecastTables(result),
    el("div", { class: "actions" }, button("Use the estimates in the scenario", useEstimates), button("Download the forecast", downloadForecast)),
  ]);
  if (cases.series) chart.draw({ ...(result ? forecastChart(result) : dataChart(cases.series)), log: state.log });
  else chart.clear();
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
  clearProblem(byId("fit-problem"), byId("fit-form"));
  draw();
  setRunning(new AbortController());
  report({ status: "accepted", progress: 0 });
  try {
    const outcome = await runJob("forecast", request, running.signal, report);
    finished = outcome && { ...outcome, inputs };
    byId("job-status").textContent = outcome ? "" : "The fit was cancelled.";
    draw();
  } catch (problem) {
    fill(byId("job-status"));
    const lead = running.signal.aborted ? "The fit may still be running on the server." : "There is no fit.";
    showProblem(problem, byId("fit-problem"), isCurrent(inputs) ? byId("fit-form") : null, lead);
  } finally {
    setRunning(null);
  }
}

function refresh() {
  clearProblem(byId("fit-problem"), byId("fit-form"));
  draw();
}

on("opened", () => {
  if (formModel !== state.model) forgetRanges();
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
