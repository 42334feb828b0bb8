// What is wrong with the surface, said beside the price that rests on it, and the likely cure.

import { byId, html } from "./dom.js";
import { atSpot } from "./form.js";
import { fixed, rounded } from "./numbers.js";

const CAUSES = {
  early_exercise: {
    words: "The quotes look American.",
    cure: { label: "Fit as American", fields: () => ({ style: "american" }) },
  },
  forwards: {
    words: "Calls and puts disagree with the market's rate or dividends.",
    cure: { label: "Take the forwards from parity", fields: () => ({ forwards: "parity" }) },
  },
  dividends: { words: "Calls are priced for exercise before a dividend that the market lacks." },
  dividends: { words: "Calls are priced for a dividend that the market lacks." },
  outliers: { words: "A few quotes look stale, and the rest are fitted well." },
  arbitrage: { words: "The quotes hold arbitrage, which no model can match." },
  smoothing: { words: "Less smoothing would fit closer." },
  search: { words: "The search stopped short." },
};

let shown;

/** `refit` is given the fields to change, if the reader takes a cure. */
export function showCaution(fit, refit) {
  if (fit === shown) return;
  shown = fit;
  byId("caution").replaceChildren();
  const { words, cure } = (fit && likeliestCause(fit)) ?? {};
  if (!words && !fit?.poor) return;

  const day = !fit.quotedOn && fit.market.valuation_date;
  const sentences = [
    fit.poor && `It misses the quotes by ${fixed(100 * fit.rmse, 1)} vol points (rms).`,
    words,
    day && `Check too that the quotes are from ${day}.`,
  ];
  const headline = !fit.poor
    ? "Check the market."
    : `Poor fit${fit.poor.cause === "outliers" ? " in places" : ": do not rely on this price"}.`;
  byId("caution").append(
    html("p", {}, html("b", {}, headline), " ", sentences.filter(Boolean).join(" ")),
  );
  if (!cure) return;
  const button = html("button", { type: "button", class: "small" }, cure.label);
  button.addEventListener("click", () => refit(cure.fields()));
  byId("caution").append(button);
}

// A wrong date or spot is told even of a close fit. Parity's spot rests on the date.
function likeliestCause({ quotedOn, impliedSpot, poor, market }) {
  if (quotedOn) {
    return {
      words: `The quotes are from ${quotedOn}, not ${market.valuation_date}.`,
      cure: { label: `Fit again on ${quotedOn}`, fields: () => ({ today: quotedOn }) },
    };
  }
  if (!impliedSpot) return CAUSES[poor?.cause];
  const spot = rounded(impliedSpot, 5);
  return {
    words: `Put–call parity implies a spot of ${spot}, not ${market.spot}.`,
    cure: { label: `Fit again at ${spot}`, fields: () => atSpot(spot) },
  };
}
