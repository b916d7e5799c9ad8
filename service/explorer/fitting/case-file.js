// Reads a case file through the API, and asks for whatever the file leaves open.

import { call, newestOnly } from "../api.js";
import { checkbox, dateField, grid, labelled, optionsOf, selectField } from "../controls/fields.js";
import { byId, el, fill, hint, redraw, warningList } from "../dom.js";
import { longDate } from "../format.js";
import { clearProblem, showProblem } from "../problems.js";
import { announce } from "../state.js";

/** `series` is null whenever the choices on screen have not been read successfully. */
export const cases = { file: null, series: null, query: {}, filters: new Map() };

const AUTOMATIC = ["", "Work it out"];
const nextRead = newestOnly();
let inspection = null;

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

async function readSeries() {
  const signal = begin();
  const query = new URLSearchParams(cases.query);
  for (const [column, values] of cases.filters) values.forEach((value) => query.append("where", `${column}=${value}`));
  try {
    const series = await call(`v1/data/series?${query}`, { body: cases.file, signal });
    if (signal.aborted) return;
    const { dates, value_column: column } = series;
    const warnings = [...new Map([...inspection.warnings, ...series.warnings].map((w) => [w.message, w])).values()];
    fill(byId("file-summary"),
      el("p", {}, `${cases.file.name}: ${dates.length} ${dates.length === 1 ? "value" : "values"}${column ? ` of ${column}` : ""}, from ${longDate(dates[0])} to ${longDate(dates.at(-1))}.`),
      warningList(warnings));
    cases.series = series;
    announce("cases");
  } catch (problem) {
    if (!signal.aborted) fail(problem);
  }
}

function filterField({ name, distinct, distinct_truncated: truncated }) {
  const select = el("select", {}, optionsOf([["", "All rows"], ...distinct.map((value, k) => [String(k), value || "(blank)"])]));
  select.addEventListener("input", () => {
    cases.filters.set(name, select.value === "" ? [] : [distinct[select.value]]);
    readSeries();
  });
  return labelled(`Rows where ${name} is`, select, { note: truncated && "Only the first values are listed." });
}

function choices() {
  const { query } = cases;
  const { sheets, columns, layout } = inspection;
  const options = (key) => ({ at: `/${key}`, optional: true, changed: readSeries });
  const select = (label, key, values) => selectField(label, query, key, [AUTOMATIC, ...values], options(key));
  const names = (...kinds) => columns.filter(({ kind }) => kinds.includes(kind)).map(({ name }) => name);
  const combine = (wanted) => {
    if (wanted) query.combine = "sum";
    else delete query.combine;
    readSeries();
  };
  return [
    grid(
      sheets.length > 1 && selectField("Sheet", query, "sheet", sheets, { at: "/sheet", changed: () => inspect(query.sheet) }),
      layout === "long" && [
        select("Column of counts", "value_column", [...names("number"), ...names("text")]),
        select("Column of dates", "date_column", [...names("date"), ...names("number", "text")]),
      ],
      dateField("First date to use", query, "start", options("start")),
      dateField("Last date to use", query, "end", options("end")),
      select("Order of dates", "date_order", [["dmy", "Day first"], ["mdy", "Month first"], ["ymd", "Year first"]]),
      select("Decimal mark", "decimal", [[".", "Point"], [",", "Comma"]])),
    el("div", { "data-pointer": "/where" },
      grid(columns.filter(({ distinct }) => distinct?.length > 1).map(filterField)),
      checkbox("Add up rows that share a date", false, combine)),
  ];
}

async function inspect(sheet) {
  const signal = begin();
  try {
    const found = await call(`v1/data/inspect?${new URLSearchParams(sheet ? { sheet } : {})}`, { body: cases.file, signal });
    if (signal.aborted) return;
    inspection = found;
    Object.assign(cases, { query: found.sheet ? { sheet: found.sheet } : {}, filters: new Map() });
    redraw(byId("file-choices"), choices());
    await readSeries();
  } catch (problem) {
    if (!signal.aborted) fail(problem);
  }
}

function take(file) {
  if (!file) return;
  cases.file = file;
  fill(byId("file-choices"));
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
