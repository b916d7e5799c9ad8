// Reads a case file through the API, and asks for whatever the file leaves open.

import { call, newestOnly } from "../api.js";
import { grid } from "../controls/fields.js";
import { byId, el, fill, hint, redraw, warningList } from "../dom.js";
import { number } from "../format.js";
import { clearProblem, showProblem } from "../problems.js";
import { announce } from "../state.js";
import { fileChoices, tableFields } from "./file-choices.js";
import { periodOf, spacingInWords, spanInWords } from "./periods.js";

/** `series` is null whenever the choices on screen have not been read successfully. */
export const cases = { file: null, series: null };

const nextRead = newestOnly();

function begin() {
  cases.series = null;
  announce("cases");
  clearProblem(byId("file-problem"), byId("file-choices"));
  fill(byId("file-summary"), hint(`Reading ${cases.file.name}…`));
  return nextRead();
}

function fail(problem) {
  fill(byId("file-summary"));
  showProblem(problem, byId("file-problem"), byId("file-choices"), `${cases.file.name} has not been read.`);
}

function summary(series, isCounted) {
  const { values, value_column: column, looks_cumulative: cumulative } = series;
  const what = [values.length, periodOf(series), values.length === 1 ? "value" : "values", column && `of ${column}`];
  return [
    `${cases.file.name}: ${what.filter(Boolean).join(" ")}, ${spanInWords(series)}.`,
    spacingInWords(series),
    isCounted && `Rows counted: ${number(values.reduce((sum, count) => sum + count, 0))}.`,
    cumulative && "They look like running totals.",
  ].filter(Boolean).join(" ");
}

async function readSeries(inspection, table, choices) {
  const signal = begin();
  const query = new URLSearchParams([...Object.entries(table), ...choices.query()]);
  try {
    const series = await call(`v1/data/series?${query}`, { body: cases.file, signal });
    if (signal.aborted) return;
    const warnings = [...new Map([...inspection.warnings, ...series.warnings].map((w) => [w.message, w])).values()];
    fill(byId("file-summary"), el("p", {}, summary(series, query.get("combine") === "count")), warningList(warnings));
    choices.warned(warnings);
    cases.series = series;
    announce("cases");
  } catch (problem) {
    if (signal.aborted) return;
    fail(problem);
    choices.refused(problem);
  }
}

/** `wanted` names a member or a sheet, from among those of the inspection `before`. */
async function inspect(wanted = {}, before = { members: [], sheets: [] }) {
  const signal = begin();
  const fieldsOf = (listed, table) => tableFields(listed, table, (other) => inspect(other, listed));
  // The other fields are of the last table, and must not outlive it if this one cannot be read.
  redraw(byId("file-choices"), grid(fieldsOf({ ...before, ...(!wanted.sheet && { sheets: [] }) }, wanted)));
  try {
    const found = await call(`v1/data/inspect?${new URLSearchParams(wanted)}`, { body: cases.file, signal });
    if (signal.aborted) return;
    const table = { ...(found.member && { member: found.member }), ...(found.sheet && { sheet: found.sheet }) };
    const read = () => readSeries(found, table, choices);
    const choices = fileChoices(found, fieldsOf(found, table), read);
    redraw(byId("file-choices"), choices.nodes);
    await read();
  } catch (problem) {
    if (!signal.aborted) fail(problem);
  }
}

function take(file) {
  if (!file) return;
  cases.file = file;
  inspect();
}

// Otherwise choosing the same file again, after mending it, would keep the old numbers.
byId("file").addEventListener("click", (event) => (event.target.value = ""));
byId("file").addEventListener("change", (event) => take(event.target.files[0]));

// A drop anywhere counts, as a near miss would otherwise replace the page with the file.
for (const name of ["dragover", "dragleave", "drop"]) {
  window.addEventListener(name, (event) => {
    if (!event.dataTransfer?.types.includes("Files")) return;
    event.preventDefault();
    byId("drop").classList.toggle("over", name === "dragover");
    if (name !== "drop") return;
    byId("file").files = event.dataTransfer.files;
    byId("fitting").scrollIntoView();
    take(event.dataTransfer.files[0]);
  });
}
