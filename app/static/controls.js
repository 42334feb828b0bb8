// A field as elements: its label, its control, its unit, and a place for a fault.

import { html } from "./dom.js";

export function render(field) {
  const { id, label, unit = "", stops, wide } = field;
  const box = html(
    "div",
    { class: "box" },
    control(field),
    html("span", { id: `${id}-unit`, class: "unit" }, unit),
  );
  return html(
    "div",
    { class: stops ? "field dial" : wide ? "field wide" : "field" },
    html("label", { for: id }, label),
    ...(stops ? [slider(field), box] : [box]),
    html("p", { id: `${id}-fault`, class: "fault" }),
  );
}

function control({ id, options, blank, rows }) {
  const common = { id, "aria-describedby": `${id}-unit ${id}-fault`, autocomplete: "off" };
  if (options) {
    const choices = Object.entries(options).map(([key, name]) => new Option(name, key));
    return html("select", common, ...choices);
  }
  const typed = { ...common, spellcheck: false, placeholder: blank };
  return rows ? html("textarea", { ...typed, rows }) : html("input", { ...typed, type: "text" });
}

const slider = ({ id, label }) =>
  html("input", {
    id: `${id}-slider`,
    "aria-label": `${label} slider`,
    type: "range",
    disabled: "",
  });
