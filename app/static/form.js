// The form: what it holds, the request that it spells, and the service's objections beside it.

import { Failure } from "./api.js";
import { render } from "./controls.js";
import { byId, fill } from "./dom.js";
import { GROUPS } from "./fields.js";
import { nearest, parse, rounded } from "./numbers.js";
import { plainly } from "./wording.js";

const FIELDS = Object.values(GROUPS).flat();
let stops = {};
let changed;

export const text = (id) => byId(id).value.trim();
export const calendar = () => text("calendar") || "weekdays";
const initial = ({ value, options = {} }) => value ?? Object.keys(options)[0] ?? "";
const replaced = ({ replacedBy }) => Boolean(replacedBy && text(replacedBy));
const sent = () => FIELDS.filter((field) => field.pointer && applies(field) && !replaced(field));

function applies({ when = {} }) {
  if (typeof when === "function") return when(text);
  return Object.entries(when).every(([id, values]) => values.includes(text(id)));
}

export function buildForm(onChange) {
  changed = onChange;
  for (const [group, fields] of Object.entries(GROUPS)) {
    const holder = fill(byId(`${group}-fields`), {}, ...fields.map(render));
    holder.addEventListener("input", () => {
      arrange();
      onChange();
    });
  }
  // A slider only writes to its number field, which can hold any value, on the track or off it.
  for (const field of FIELDS.filter((field) => field.stops)) {
    byId(`${field.id}-slider`).addEventListener("input", ({ target }) => {
      byId(field.id).value = stops[field.stops][target.value];
    });
  }
  byId("chain-panel").addEventListener("toggle", arrange);
  setValues({});
}

/** What a link must hold to bring the form back, by the fields' ids. */
export function getValues() {
  const kept = (field) => text(field.id) !== initial(field) || (field.drifts && applies(field));
  return Object.fromEntries(FIELDS.filter(kept).map(({ id }) => [id, text(id)]));
}

/** Fill the whole form. Returns the labels of the lists that have no such choice. */
export function setValues(values) {
  const unknown = [];
  for (const field of FIELDS) {
    const value = values[field.id] ?? initial(field);
    const known = !field.options || Object.hasOwn(field.options, value);
    if (!known) unknown.push(field.label);
    byId(field.id).value = known ? value : initial(field);
    // A term that changes the price is not left folded away.
    if (value !== initial(field)) byId(field.id).closest(".extra")?.setAttribute("open", "");
  }
  arrange();
  return unknown;
}

/** Change some fields, as if the reader had. */
export function edit(values) {
  setValues({ ...getValues(), ...values });
  changed();
}

/** The fields for another spot. Untouched levels move with it, or `all` do. */
export function atSpot(spot, { all } = {}) {
  const moves = (field) => field.isLevel && (all || text(field.id) === initial(field));
  const scaled = ({ id, value }) => [id, String(rounded((value * spot) / 100, 3))];
  const moved = FIELDS.filter(moves).map(scaled);
  return { ...Object.fromEntries(moved), spot: String(spot) };
}

/** Give each kind of slider the values that it steps through. */
export function setStops(values) {
  stops = values;
  arrange();
}

function arrange() {
  byId("fixing-panel").hidden = !GROUPS.fixing.some(applies);
  for (const field of FIELDS) {
    const control = byId(field.id);
    control.closest(".field").hidden = !applies(field);
    control.disabled = replaced(field);
    if (field.percent) byId(`${field.id}-unit`).textContent = asPercent(field);
    const track = stops[field.stops];
    if (track) {
      const attributes = { max: track.length - 1, "aria-valuetext": text(field.id) };
      const input = fill(byId(`${field.id}-slider`), attributes);
      input.value = nearest(track, parse(text(field.id)));
      input.disabled = false;
    }
  }
}

// Reading 0.25 back as 25% shows at once that the field takes a decimal.
function asPercent(field) {
  if (replaced(field)) return "see curve";
  const value = parse(text(field.id) || (field.blank ?? ""));
  return Number.isFinite(value) ? `${rounded(100 * value, 3)}% ${field.unit}` : "decimal";
}

/** The body for /v1/price that the form now spells, with its `fixings` beside the contract. */
export function readForm() {
  const request = { model: {}, market: {}, contract: {} };
  for (const field of sent().filter(({ derived }) => !derived)) {
    const typed = text(source(field));
    // A required field is sent even when empty: left out, it could spell another contract.
    if (typed === "" && (field.options || field.blank) && !field.follows) continue;
    place(request, field.pointer, (field.read ?? parse)(typed));
  }
  return request;
}

/** The number in a field that the page must compute with. It throws if that is out of range. */
export function numberIn(id, { above, least, most, whole } = {}) {
  const field = FIELDS.find((each) => each.id === id);
  const value = parse(text(source(field)) || (field.blank ?? ""));
  const detail =
    (!Number.isFinite(value) && "must be a number, with no unit or comma") ||
    (whole && !Number.isInteger(value) && "must be a whole number") ||
    (value <= above && `must be greater than ${above}`) ||
    (value < least && `must be at least ${least}`) ||
    (value > most && `must be at most ${most}`);
  if (detail) throw Failure.at(field.pointer, detail);
  return value;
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
    const message = (field.read ? itemAt(pointer) : "") + plainly(detail);
    const control = fill(byId(source(field)), { "aria-invalid": true });
    byId(`${control.id}-fault`).textContent ||= message;
    control.closest("details")?.setAttribute("open", "");
    return `${control.labels[0].textContent}: ${message}`;
  });
  return [...new Set(sentences)];
}

function itemAt(pointer) {
  const index = pointer.match(/\/(\d+)(\/|$)/)?.[1];
  return index ? `item ${Number(index) + 1} ` : "";
}

// Where a refusal points, and the pointer of the field that the page took that part from.
const ORIGINS = [
  [/^\/contract\/(occupation|barrier)(?=\/fixings)/, ""],
  // A note's calendar has been checked by then, so what fails is the date of its last observation.
  ["/contract/observations/calendar", "/contract/expiry"],
  [/.*(?=\/calendar$)/, ""],
  [/^\/(?=(maturity|expiry)$)/, "/contract/"],
  ["/snowball", "/coupon/amount"],
];

// The field at the pointer, or the list that it points into, or the first field under it.
function culprit(pointer = "") {
  const within = (inner, outer) => `${inner}/`.startsWith(`${outer}/`);
  const place = ORIGINS.reduce((path, [from, to]) => path.replace(from, to), pointer);
  return sent().find(
    (field) => place && (within(place, field.pointer) || within(field.pointer, place)),
  );
}
