// Keeps the page in step with the form. One round of calls runs at a time, so answers cannot cross.

import { curl, Failure, post } from "./api.js";
import { clearCharts, showCharts } from "./charts.js";
import { copy } from "./clipboard.js";
import { byId, html } from "./dom.js";
import { buildForm, readForm, setStops, showFaults } from "./form.js";
import { sliderStops } from "./grids.js";
import { clearResults, showQuote, showTable } from "./results.js";
import { addGreeks, PRICE, study, withGreeks } from "./study.js";

// A round that an edit has overtaken gets this long to finish, so that curves follow a drag.
const GRACE_MS = 400;
const PAUSE_MS = 150;

let key = "";
let round;
let remembered = new Map();

function refresh() {
  setBusy(true);
  showCurl(withGreeks(readForm()));
  if (!round) return void run();
  const { controller, graceMs } = round;
  round.overtaken = true;
  setTimeout(() => controller.abort(), graceMs);
}

async function run() {
  round = { controller: new AbortController(), graceMs: GRACE_MS, overtaken: false };
  try {
    await answer(readForm(), asker(round.controller.signal));
  } catch (error) {
    if (!round.overtaken) showFailure(error);
  }
  round.controller.abort();
  const { overtaken } = round;
  round = undefined;
  if (overtaken) run();
}

async function answer(request, ask) {
  const found = await study(request, ask);
  showStudy(found);
  if (round.overtaken) return;
  setBusy(false);

  round.graceMs = 0;
  await pause(round.controller.signal);
  const full = await addGreeks(found, ask);
  if (round.overtaken) return;
  showTable(full);
  // The command on show must run, so it asks for no Greek that was refused.
  if (full.series[0].greeks instanceof Failure) showCurl(request);
}

const pause = (signal) =>
  new Promise((resolve) => {
    setTimeout(resolve, PAUSE_MS);
    signal.addEventListener("abort", resolve);
  });

// Moving a slider leaves the vanilla and the vol as they were, so the last round's answers serve.
function asker(signal) {
  const earlier = remembered;
  const answers = (remembered = new Map());
  return async (path, body) => {
    const question = path + JSON.stringify(body);
    const known = answers.get(question) ?? earlier.get(question);
    answers.set(question, known ?? (await post(path, body, { key, signal })));
    return answers.get(question);
  };
}

function showStudy(found) {
  showFaults([]);
  byId("failure").replaceChildren();
  byId("recovery").hidden = true;
  byId("results").hidden = byId("charts").hidden = false;
  showQuote(found);
  showTable(found);
  showCharts(found);
  setStops(sliderStops(found.request, found.maturity));
}

function showFailure(error) {
  const { status, headline = "The page could not show the answer", errors = [] } = error;
  const faults = showFaults(errors);
  const sentences = faults.length ? faults : [error.message];
  clearResults();
  clearCharts();
  byId("results").hidden = byId("charts").hidden = true;
  byId("failure").replaceChildren(
    html("strong", {}, headline),
    ...sentences.map((sentence) => html("p", {}, sentence)),
  );
  byId("recovery").hidden = status === 422;
  byId("key-field").hidden = status !== 401;
  setBusy(false);
}

function setBusy(busy) {
  for (const part of document.querySelectorAll(".answer")) part.setAttribute("aria-busy", busy);
}

function showCurl(request) {
  byId("curl").textContent = curl(PRICE, request, { key });
  byId("copied").textContent = "";
}

byId("copy").addEventListener("click", async () => {
  const done = key ? "Copied. Set API_KEY in your shell first." : "Copied.";
  byId("copied").textContent = (await copy(byId("curl")))
    ? done
    : "Selected: copy it with Ctrl+C or ⌘C.";
});

byId("recovery").addEventListener("submit", (event) => {
  event.preventDefault();
  key = byId("api-key").value.trim();
  refresh();
});

// On a phone the terms start folded, which puts the price on the first screen.
if (matchMedia("(max-width: 44rem)").matches) {
  for (const group of document.querySelectorAll("#terms details")) group.open = false;
}
buildForm(refresh);
refresh();
