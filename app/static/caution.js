// What is wrong with the surface, said beside the price that rests on it, and the likely cure.

import { byId, html } from "./dom.js";
import { atSpot } from "./form.js";
import { fixed, rounded } from "./numbers.js";

const CAUSES = {
  spot: { words: "The quotes were made at another spot." },
  early_exercise: {
    words: "The quotes look American.",
    cure: ["Fit as American", { style: "american" }],
  },
  forwards: {
    words: "Calls and puts disagree with the market's rate or dividends.",
    cure: ["Take the forwards from parity", { forwards: "parity" }],
  },
  outliers: { words: "A few quotes look stale." },
  arbitrage: { words: "The quotes hold arbitrage, which no model can match." },
  smoothing: { words: "Less smoothing would fit closer." },
  search: { words: "The search stopped short." },
};

let shown;

/** `refit` is given the fields to change, if the reader takes a cure. */
export function showCaution(fit, refit) {
  if (fit === shown) return;
  shown = fit;
  const { poor, impliedSpot, market } = fit ?? {};
  byId("caution").replaceChildren();
  if (!poor && !impliedSpot) return;

  const spot = impliedSpot && rounded(impliedSpot, 5);
  const cause = CAUSES[poor?.cause] ?? {};
  const sentences = [
    poor && `It misses the quotes by ${fixed(100 * fit.rmse, 1)} vol points on average.`,
    spot ? `Put–call parity implies a spot of ${spot}, not ${market.spot}.` : cause.words,
    market.valuation_date && `Check too that the quotes are from ${market.valuation_date}.`,
  ];
  const headline = poor ? "Poor fit: do not rely on this price." : "Check the spot.";
  byId("caution").append(
    html("p", {}, html("b", {}, headline), " ", sentences.filter(Boolean).join(" ")),
  );
  const [label, values] = spot ? [`Fit again at ${spot}`] : (cause.cure ?? []);
  if (!label) return;
  const button = html("button", { type: "button", class: "small" }, label);
  button.addEventListener("click", () => refit(values ?? atSpot(spot)));
  byId("caution").append(button);
}
