// The page's state in its address. It is all in the fragment, which browsers send to no server.

// A drag or a typed number makes one step of history, once it has rested for this long.
const REST_MS = 500;

let timer;
let waiting;

export const readAddress = () => Object.fromEntries(new URLSearchParams(location.hash.slice(1)));

export function writeAddress(values) {
  waiting = values;
  clearTimeout(timer);
  timer = setTimeout(flush, REST_MS);
}

export function flush() {
  if (!waiting) return;
  const url = new URL(location.origin + location.pathname + location.search);
  url.hash = new URLSearchParams(waiting).toString();
  waiting = undefined;
  if (url.hash !== location.hash) history.pushState(null, "", url);
}

/** `restore` is called after Back, Forward, or an address pasted over this one. */
export function watchAddress(restore) {
  addEventListener("popstate", () => {
    waiting = undefined;
    restore();
  });
  // A slider reports a change at every key press, which would flood the history.
  addEventListener("change", ({ target }) => target.type !== "range" && flush());
  // The reader is on the way to the address bar.
  addEventListener("blur", flush);
}
