// The public API. Paths are relative, so the page works under a proxy's prefix.

import { byId } from "./dom.js";

const KEY = "lazaretto-api-key";
let keyEntered = null;

export class Problem extends Error {
  constructor(detail, errors = [], status = 0, code = null) {
    super(detail);
    this.errors = errors.length ? errors : [{ pointer: "", detail }];
    this.status = status;
    this.code = code;
  }
}

export const usesKey = () => sessionStorage.getItem(KEY) !== null;

/** Every refused request waits for the same form. */
function askForKey() {
  keyEntered ??= new Promise((resolve) => {
    const form = byId("key-form");
    byId("key-note").textContent = usesKey()
      ? "That key was refused. Try another."
      : "This server needs a key. It is kept in this tab only, and never put in a link.";
    form.hidden = false;
    byId("key").focus();
    form.onsubmit = (event) => {
      event.preventDefault();
      sessionStorage.setItem(KEY, byId("key").value.trim());
      form.reset();
      form.hidden = true;
      keyEntered = null;
      resolve();
    };
  });
  return keyEntered;
}

async function send(path, { method, body, signal, accept = "application/json" }) {
  const headers = { Accept: accept };
  if (usesKey()) headers["X-API-Key"] = sessionStorage.getItem(KEY);
  if (body) headers["Content-Type"] = body instanceof Blob ? "application/octet-stream" : "application/json";
  const payload = body instanceof Blob ? body : JSON.stringify(body);
  try {
    return await fetch(path, { method: method ?? (body ? "POST" : "GET"), headers, body: payload, signal });
  } catch {
    throw new Problem("The server did not answer. Check that it is running, and try again.");
  }
}

/** Gives the parsed reply, or a blob if `accept` is set. Throws a Problem. */
export async function call(path, options = {}) {
  let response;
  while ((response = await send(path, options)).status === 401) await askForKey();
  if (!response.ok) {
    const { detail, errors, code } = await response.json().catch(() => ({}));
    throw new Problem(detail ?? `The server answered ${response.status}.`, errors, response.status, code);
  }
  if (response.status === 204) return null;
  return options.accept ? response.blob() : response.json();
}

/** Each call aborts the signal that the call before it gave, so only the newest work may finish. */
export function newestOnly() {
  let controller;
  return () => {
    controller?.abort();
    controller = new AbortController();
    return controller.signal;
  };
}
