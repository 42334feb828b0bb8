// The panel that takes an option chain: pasted, chosen, or dropped anywhere on the page.

import { byId, html } from "./dom.js";
import { readForm, showFaults, text } from "./form.js";
import { parse } from "./numbers.js";
import { fitChain } from "./surface.js";

const MOST_FAULTS = 5;

let file;
let controller;

/** `onFit` is given each new fit, and whether its forwards came from put–call parity. */
export function watchChain(onFit) {
  const take = (chosen) => {
    file = chosen;
    byId("chain").value = "";
    fit(onFit);
  };
  byId("fit").addEventListener("click", () => fit(onFit));
  byId("chain-file").addEventListener("change", ({ target: { files } }) => {
    if (files.length) take(files[0]);
  });
  byId("chain").addEventListener("input", ({ inputType }) => {
    file = undefined;
    byId("chain-file").value = "";
    if (["insertFromPaste", "insertFromDrop"].includes(inputType)) fit(onFit);
  });

  for (const type of ["dragover", "dragleave", "drop"]) {
    addEventListener(type, (event) => {
      const { types, files } = event.dataTransfer;
      if (!types.includes("Files")) return;
      event.preventDefault();
      document.body.classList.toggle("dropping", type === "dragover");
      if (type !== "drop" || !files.length) return;
      byId("chain-panel").open = true;
      byId("chain-file").files = files;
      take(files[0]);
    });
  }
}

/** Stop any fit that is under way, and say nothing more of the last one. */
export function cancelFit() {
  controller?.abort();
  say();
}

async function fit(onFit) {
  cancelFit();
  if (!file && !text("chain")) return say("Paste a chain or choose a file first.");
  const { signal } = (controller = new AbortController());
  const parity = text("forwards") === "parity";
  const options = {
    market: readForm().market,
    smoothing: parse(text("smoothing")),
    imply_forwards: parity,
  };
  say("Fitting…");
  try {
    const found = await fitChain(file ?? new Blob([byId("chain").value]), options, signal);
    if (signal.aborted) return;
    await onFit(found, parity);
    say(`Fitted to ${found.used} quotes.`);
  } catch (error) {
    if (!signal.aborted) showRefusal(error);
  }
}

function showRefusal({ status, headline, message, errors = [] }) {
  const faults = errors.length ? showFaults(errors) : [message];
  const cause = status === 422 || !headline ? "" : ` ${headline}.`;
  say(...faults.slice(0, MOST_FAULTS));
  byId("fit-status").prepend(html("p", { class: "fault" }, `The chain was not fitted.${cause}`));
  byId("fit-status").scrollIntoView({ block: "nearest" });
}

function say(...sentences) {
  byId("fit-status").replaceChildren(...sentences.map((sentence) => html("p", {}, sentence)));
}
