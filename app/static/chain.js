// The panel that takes an option chain: pasted, chosen, or dropped anywhere on the page.

import { address } from "./api.js";
import { byId, html } from "./dom.js";
import { atSpot, edit, readForm, showFaults, text } from "./form.js";
import { readColumns } from "./lists.js";
import { parse } from "./numbers.js";
import { fitChain } from "./surface.js";
import { aboutChains } from "./wording.js";

const MOST_FAULTS = 5;
// What the example's files do not say, so that nothing is left of an earlier market.
const EXAMPLE_FIELDS = {
  expiry: "2027-09-17", note_expiry: "2028-03-15", dividend_yield: "", rates: "", yields: "",
  initial: "", style: "european", forwards: "market", smoothing: "1", root: "", chain_expiry: "",
  columns: "",
};

let file;
let controller;
let onFit;

/** `listener` is given each new fit, and whether its forwards came from put–call parity. */
export function watchChain(listener) {
  onFit = listener;
  const take = (chosen) => {
    file = chosen;
    byId("chain").value = "";
    fit();
  };
  byId("fit").addEventListener("click", fit);
  byId("example").addEventListener("click", () => loadExample().catch(showRefusal));
  byId("chain-file").addEventListener("change", ({ target: { files } }) => {
    if (files.length) take(files[0]);
  });
  byId("chain").addEventListener("input", ({ inputType }) => {
    file = undefined;
    byId("chain-file").value = "";
    if (["insertFromPaste", "insertFromDrop"].includes(inputType)) fit();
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

/** Change some fields, and fit the same chain again. */
export function refit(values) {
  byId("chain-panel").open = true;
  edit(values);
  fit();
}

async function loadExample() {
  const load = async (name) => {
    const response = await fetch(address(`static/example/${name}`));
    if (!response.ok) throw new Error("The example could not be loaded.");
    return response.text();
  };
  const [chain, market] = await Promise.all(["chain.csv", "market.json"].map(load));
  const { spot, rate, valuation_date, dividends } = JSON.parse(market);
  file = undefined;
  byId("chain-file").value = "";
  byId("chain").value = chain;
  refit({
    ...atSpot(spot, { all: true }),
    ...EXAMPLE_FIELDS,
    rate: String(rate),
    today: valuation_date,
    dividends: dividends.map(({ at, amount }) => `${at}  ${amount}`).join("\n"),
  });
}

/** Stop any fit that is under way, and say nothing more of the last one. */
export function cancelFit() {
  controller?.abort();
  say();
}

async function fit() {
  cancelFit();
  if (!file && !text("chain")) return say("Paste a chain or choose a file first.");
  const { signal } = (controller = new AbortController());
  const parity = text("forwards") === "parity";
  const options = {
    market: readForm().market,
    smoothing: parse(text("smoothing")),
    imply_forwards: parity,
    style: text("style"),
  };
  const reading = {
    valuation_date: text("today"),
    expiry: text("chain_expiry") || undefined,
    root: text("root") || undefined,
    columns: readColumns(text("columns")),
  };
  say("Fitting…");
  try {
    const chain = file ?? new Blob([byId("chain").value]);
    const found = await fitChain(chain, reading, options, signal);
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
  say(...faults.slice(0, MOST_FAULTS).map(aboutChains));
  byId("fit-status").prepend(html("p", { class: "fault" }, `The chain was not fitted.${cause}`));
  byId("fit-status").scrollIntoView({ block: "nearest" });
}

function say(...sentences) {
  byId("fit-status").replaceChildren(...sentences.map((sentence) => html("p", {}, sentence)));
}
