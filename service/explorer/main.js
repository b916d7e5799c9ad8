// Starts the page: from its link if it has one, and else with the published Brazil epidemic.

import "./controls/interventions.js";
import "./controls/numbers.js";
import "./controls/sbml.js";
import "./controls/thresholds.js";
import "./fitting/fit.js";
import "./results/about.js";
import "./results/run.js";
import "./results/series.js";
import "./results/snippets.js";
import { listModels, openCatalogModel, openLink } from "./controls/picker.js";
import { byId } from "./dom.js";
import { readLink } from "./link.js";
import { showProblem } from "./problems.js";
import { announce, on, state } from "./state.js";

async function start() {
  try {
    await listModels();
    const link = readLink();
    await (link ? openLink(link) : openCatalogModel("siqr", "brazil-2020"));
  } catch (problem) {
    // No other scenario is shown instead: it would be taken for the link's.
    document.body.classList.remove("has-model");
    byId("model").value = "";
    const lead = location.hash ? "This link could not be opened. Choose a model to start afresh." : "";
    showProblem(problem, byId("page-problem"), null, lead);
  }
}

on("opened", () => {
  document.body.classList.add("has-model");
  byId("page-problem").hidden = true;
  byId("log").checked = state.log;
});

byId("log").addEventListener("change", (event) => {
  state.log = event.target.checked;
  announce("rescaled");
});

// These are buttons, not anchors, because the fragment holds the scenario.
for (const jump of document.querySelectorAll("[data-goto]")) {
  jump.addEventListener("click", () => {
    byId(jump.dataset.goto).focus({ preventScroll: true });
    byId(jump.dataset.goto).scrollIntoView();
  });
}

window.addEventListener("hashchange", start);
start();
