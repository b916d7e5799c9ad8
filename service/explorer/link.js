// The scenario in the URL's fragment, which browsers never send to a server.

const PREFIX = "#scenario=";

export function linkTo(view) {
  const bytes = new TextEncoder().encode(JSON.stringify(view));
  const encoded = btoa(Array.from(bytes, (byte) => String.fromCharCode(byte)).join(""));
  const safe = encoded.replaceAll("+", "-").replaceAll("/", "_").replaceAll("=", "");
  return new URL(PREFIX + safe, location.href).href;
}

/** Null without a link. Throws if it is damaged. */
export function readLink() {
  if (!location.hash.startsWith(PREFIX)) return null;
  try {
    const text = atob(location.hash.slice(PREFIX.length).replaceAll("-", "+").replaceAll("_", "/"));
    const view = JSON.parse(new TextDecoder().decode(Uint8Array.from(text, (c) => c.charCodeAt(0))));
    return { scenario: { ...view.scenario }, baseline: view.baseline, log: view.log === true };
  } catch {
    throw new Error("It is damaged, or was cut short.");
  }
}

let timer;
export function keepInAddressBar(view) {
  const link = linkTo(view);
  const before = location.href;
  clearTimeout(timer);
  // Browsers refuse history changes as frequent as a slider's. A link pasted meanwhile stays.
  timer = setTimeout(() => location.href === before && history.replaceState(null, "", link), 350);
}
