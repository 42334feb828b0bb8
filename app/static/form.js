// The form: its controls, the request that they spell, and the service's objections beside them.

import { byId, fill, html } from "./dom.js";
import { GROUPS } from "./fields.js";
import { nearest, parse } from "./numbers.js";

const FIELDS = Object.values(GROUPS).flat();
let stops = {};

const text = (id) => byId(id).value.trim();
const applies = ({ when = {} }) =>
  Object.entries(when).every(([id, values]) => values.includes(text(id)));
const sent = () => FIELDS.filter((field) => field.pointer && applies(field));

export function buildForm(onChange) {
  for (const [group, fields] of Object.entries(GROUPS)) {
    const holder = fill(byId(`${group}-fields`), {}, ...fields.map(render));
    holder.addEventListener("input", () => {
      arrange();
      onChange();
    });
  }
  arrange();
}

function render(field) {
  const { id, label, options, value, blank } = field;
  const attributes = { id, "aria-describedby": `${id}-fault`, autocomplete: "off" };
  const control = options
    ? html(
        "select",
        attributes,
        ...Object.entries(options).map(([key, name]) => new Option(name, key)),
      )
    : html("input", { ...attributes, type: "text", spellcheck: false, placeholder: blank });
  if (value) control.value = value;
  return html(
    "div",
    { class: field.stops ? "field dial" : field.wide ? "field wide" : "field" },
    html("label", { for: id }, label),
    ...(field.stops ? [slider(field), control] : [control]),
    html("p", { id: `${id}-fault`, class: "fault" }),
  );
}

// A slider only writes to its number field, which can hold any value, on the track or off it.
function slider(field) {
  const attributes = { id: `${field.id}-slider`, "aria-label": `${field.label} slider` };
  const input = html("input", { ...attributes, type: "range", disabled: "" });
  input.addEventListener("input", () => {
    byId(field.id).value = stops[field.stops][input.value];
  });
  return input;
}

/** Give each kind of slider the values that it steps through. */
export function setStops(values) {
  stops = values;
  arrange();
}

function arrange() {
  for (const field of FIELDS) {
    byId(field.id).parentElement.hidden = !applies(field);
    const track = stops[field.stops];
    if (track) {
      const attributes = { max: track.length - 1, "aria-valuetext": text(field.id) };
      const input = fill(byId(`${field.id}-slider`), attributes);
      input.value = nearest(track, parse(text(field.id)));
      input.disabled = false;
    }
  }
}

/** The body for /v1/price that the form now spells. */
export function readForm() {
  const request = { model: {}, market: {}, contract: {} };
  for (const field of sent()) {
    const typed = text(source(field));
    // A required field is sent even when empty: left out, it could spell another contract.
    if (typed === "" && (field.options || field.blank) && !field.follows) continue;
    place(
      request,
      field.pointer,
      field.list
        ? typed
            .split(/[\s,]+/)
            .filter(Boolean)
            .map(parse)
        : parse(typed),
    );
  }
  return request;
}

const source = ({ id, follows }) => (follows && text(id) === "" ? follows : id);

function place(request, pointer, value) {
  const steps = pointer.split("/").slice(1);
  const last = steps.length - 1;
  steps.reduce(
    (holder, step, at) => (holder[step] ??= at === last ? value : steps[at + 1] === "0" ? [] : {}),
    request,
  );
}

/** Mark the fields that a 422's errors point at, and return each error as a sentence. */
export function showFaults(errors) {
  for (const { id } of FIELDS) {
    byId(id).removeAttribute("aria-invalid");
    byId(`${id}-fault`).textContent = "";
  }
  const sentences = errors.map(({ pointer, detail }) => {
    const field = culprit(pointer);
    if (!field) return detail;
    const item = field.list && pointer.match(/\/(\d+)$/);
    const message = item ? `item ${Number(item[1]) + 1} ${detail}` : detail;
    const control = fill(byId(source(field)), { "aria-invalid": true });
    byId(`${control.id}-fault`).textContent ||= message;
    control.closest("details")?.setAttribute("open", "");
    return `${control.labels[0].textContent}: ${message}`;
  });
  return [...new Set(sentences)];
}

// The field at the pointer, or the list that it points into, or the first field under it.
function culprit(pointer) {
  const within = (inner, outer) => `${inner}/`.startsWith(`${outer}/`);
  return sent().find(
    (field) => pointer && (within(pointer, field.pointer) || within(field.pointer, pointer)),
  );
}
