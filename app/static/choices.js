// The buttons that set several fields at once: option or note, and the kinds of note.

import { flush } from "./address.js";
import { byId, html } from "./dom.js";
import { edit, text } from "./form.js";
import { PRESETS } from "./note-fields.js";
import { noteName } from "./notes.js";

const GROUPS = {
  views: { Option: { view: "option" }, Note: { view: "note" } },
  presets: PRESETS,
};

export function buildChoices() {
  for (const [group, choices] of Object.entries(GROUPS)) {
    for (const [name, values] of Object.entries(choices)) {
      const button = byId(group).appendChild(html("button", { type: "button" }, name));
      button.addEventListener("click", () => {
        edit(values);
        flush();
      });
    }
  }
}

export function markChoices() {
  const isNote = text("view") === "note";
  const pressed = [isNote ? "Note" : "Option", noteName()];
  byId("presets").hidden = !isNote;
  for (const button of document.querySelectorAll(".choices button")) {
    button.setAttribute("aria-pressed", pressed.includes(button.textContent));
  }
}
