// Keeps the page in step with the form.

import { watchAddress } from "./address.js";
import { curl, Failure, hasKey, setKey } from "./api.js";
import { showCaution } from "./caution.js";
import { cancelFit, refit, watchChain } from "./chain.js";
import { clearCharts, showCharts } from "./charts.js";
import { buildChoices, markChoices } from "./choices.js";
import { copy } from "./clipboard.js";
import { byId, html } from "./dom.js";
import { buildForm, setStops, showFaults, text } from "./form.js";
import { sliderStops } from "./grids.js";
import { clearResults, showQuote, showTable } from "./results.js";
import { inTurn } from "./rounds.js";
import { showSmiles } from "./smiles.js";
import { adopt, checkState, fitInUse, readTerms, restore, save } from "./state.js";
import {
  addComparisons, addCurves, addFairCoupon, complete, PRICE, study, withGreeks,
} from "./study.js";

function refresh() {
  setBusy(true);
  markChoices();
  if (text("model") === "surface" && !fitInUse()) byId("chain-panel").open = true;
  inTurn((round) => answer(round).catch((error) => round.overtaken || showFailure(error)));
}

async function answer(round) {
  showCaution(fitInUse(), refit);
  checkState();
  const terms = readTerms();
  showSmiles(fitInUse(), terms.request.market);
  const found = await study(terms, round.ask);
  const trade = { ...found.request, contract: found.series[0].contract };
  showPrices(found);
  showCurl(withGreeks(trade));
  round.notePriced();
  if (!round.overtaken) setBusy(false, ".answer:not(#charts)");

  const compared = addComparisons(found, round.ask).then(() => round.hasEnded || showPrices(found));
  await Promise.all([compared, addCurves(found, round.ask)]);
  byId("charts").hidden = false;
  showCharts(found);
  if (round.overtaken) return;
  setBusy(false);

  await round.pause();
  const update = ({ kind, point, greeks } = {}) => {
    if (round.overtaken) return;
    if (!kind || kind === "twin") showQuote(found);
    showTable(found);
    if (kind === "twin" && point instanceof Failure) showFaults(point.errors.filter(isOfFixings));
    // The command on show must run, so it asks for no Greek that was refused.
    if (kind === "trade" && greeks instanceof Failure) showCurl(trade);
  };
  await Promise.all([
    ...found.series.map((series) => complete(series, found, round.ask, update)),
    found.note && addFairCoupon(found, round.ask).then(update),
  ]);
}

const isOfFixings = ({ pointer }) => pointer.includes("/fixings");

function showPrices(found) {
  showFaults([]);
  byId("failure").replaceChildren();
  byId("recovery").hidden = true;
  byId("results").hidden = byId("request").hidden = false;
  showQuote(found);
  showTable(found);
  setStops(sliderStops(found.request, found.maturity));
}

function showFailure(error) {
  const { status, headline = "The page could not show the answer", errors = [] } = error;
  const faults = showFaults(errors);
  const sentences = faults.length ? faults : [error.message];
  clearResults();
  clearCharts();
  byId("results").hidden = byId("charts").hidden = true;
  if (!fitInUse()) showSmiles();
  byId("failure").replaceChildren(
    html("strong", {}, headline),
    ...sentences.map((sentence) => html("p", {}, sentence)),
  );
  byId("recovery").hidden = status === 422;
  byId("key-field").hidden = status !== 401;
  const { request, isNote } = readTerms();
  showCurl(withGreeks(request));
  // The form alone does not spell a note's request.
  byId("request").hidden = isNote;
  setBusy(false);
}

function setBusy(busy, parts = ".answer") {
  for (const part of document.querySelectorAll(parts)) part.setAttribute("aria-busy", busy);
  // Until the new command is known, the old one would be copied.
  byId("copy").disabled = byId("curl").ariaBusy === "true";
}

function showCurl(request) {
  byId("curl").textContent = curl(PRICE, request);
  byId("copied").textContent = "";
}

async function open() {
  setBusy(true);
  cancelFit();
  await restore();
  refresh();
}

byId("copy").addEventListener("click", async () => {
  const done = hasKey() ? "Copied. Set API_KEY in your shell first." : "Copied.";
  byId("copied").textContent = (await copy(byId("curl")))
    ? done
    : "Selected: copy it with Ctrl+C or ⌘C.";
});

byId("recovery").addEventListener("submit", (event) => {
  event.preventDefault();
  setKey(byId("api-key").value.trim());
  refresh();
});

// On a phone the terms start folded, which brings the table and the charts nearer the price.
if (matchMedia("(max-width: 44rem)").matches) {
  for (const group of document.querySelectorAll("#terms details")) group.open = false;
}
buildForm(() => {
  save();
  refresh();
});
buildChoices();
watchChain((fit, parity) => adopt(fit, parity).then(refresh));
watchAddress(open);
open();
