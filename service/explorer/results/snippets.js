// The current request, as curl and as Python.

import { usesKey } from "../api.js";
import { byId, copy } from "../dom.js";
import { on, state } from "../state.js";

const PYTHON_WORDS = { true: "True", false: "False", null: "None" };

const shellQuoted = (text) => `'${text.replaceAll("'", "'\\''")}'`;

/** Strings are matched whole, so a `true` inside one is left alone. */
const pythonLiteral = (json) =>
  json.replace(/"(?:[^"\\]|\\.)*"|true|false|null/g, (token) => PYTHON_WORDS[token] ?? token);

function curl(url, json) {
  const key = usesKey() ? ['-H "X-API-Key: $LAZARETTO_API_KEY"'] : [];
  return [`curl ${shellQuoted(url)}`, ...key, "-H 'Content-Type: application/json'", `--data-raw ${shellQuoted(json)}`].join(" \\\n  ");
}

function python(url, json) {
  const headers = usesKey() ? ', headers={"X-API-Key": os.environ["LAZARETTO_API_KEY"]}' : "";
  return `${usesKey() ? "import os\n\n" : ""}import httpx

scenario = ${pythonLiteral(json)}
response = httpx.post(${JSON.stringify(url)}, json=scenario, timeout=70${headers})
result = response.raise_for_status().json()
print(result["summary"], result["warnings"])`;
}

on("edited", () => {
  const url = new URL("v1/simulate", location.href).href;
  const json = JSON.stringify(state.scenario, null, 2);
  byId("curl").textContent = curl(url, json);
  byId("python").textContent = python(url, json);
});

for (const id of ["curl", "python"]) {
  byId(`copy-${id}`).addEventListener("click", () => copy(byId(id).textContent));
}
