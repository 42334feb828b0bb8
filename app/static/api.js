// Calls to the service, by fetch or as a curl command.

// Relative to the page, so that any path prefix works. fetch refuses a URL with a password in it.
export const address = (path) => new URL(path, location.origin + location.pathname).href;

const HEADLINES = {
  401: "This service needs an API key",
  413: "This is too large for the service",
  422: "This cannot be priced",
  503: "The service is busy or starting",
  504: "The service ran out of time",
};

/** Why there is no answer. `status` is 0 if the service was not reached, and `type` is its own. */
export class Failure extends Error {
  constructor(status, headline, detail, { errors = [], type = "" } = {}) {
    super(detail);
    Object.assign(this, { status, headline, errors, type });
  }

  /** A refusal that the page makes itself, of the field at a pointer. */
  static at(pointer, detail) {
    return new Failure(422, HEADLINES[422], detail, { errors: [{ pointer, detail }] });
  }

  /** The cause without its JSON pointer. */
  get reason() {
    return this.errors[0]?.detail ?? this.message;
  }
}

// The key is held only here, so it reaches no link, history or storage.
let key = "";
export const setKey = (value) => void (key = value);
export const hasKey = () => key !== "";

export async function post(path, body, signal) {
  const headers = { "Content-Type": "application/json", ...(key && { "X-API-Key": key }) };
  const options = { method: "POST", headers, body: JSON.stringify(body), signal };
  const response = await fetch(address(path), options).catch(() => {
    throw new Failure(
      0,
      "The service cannot be reached",
      "Check the connection, and that it is running.",
    );
  });
  // A gateway may answer in HTML.
  const answer = await response.json().catch(() => null);
  if (response.ok && answer) return answer;

  const { status } = response;
  const headline = HEADLINES[status] ?? `The service gave no usable answer (HTTP ${status})`;
  const keyAdvice = key ? "That key was refused." : "Ask its operator for one.";
  const detail = status === 401 ? keyAdvice : (answer?.detail ?? "Try again in a moment.");
  throw new Failure(status, headline, detail, answer ?? {});
}

/** For a POSIX shell. The key is named, not written, as commands get pasted into chats. */
export function curl(path, body) {
  const quoted = (text) => `'${text.replaceAll("'", "'\\''")}'`;
  return [
    `curl -sS ${quoted(address(path))}`,
    "-H 'Content-Type: application/json'",
    ...(key ? ['-H "X-API-Key: $API_KEY"'] : []),
    `-d ${quoted(JSON.stringify(body))}`,
  ].join(" \\\n  ");
}
