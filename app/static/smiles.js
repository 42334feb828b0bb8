// A fit beside its quotes: a small chart for each expiry, and what was left out.

import { Chart } from "./chart.js";
import { byId, html } from "./dom.js";
import { fixed, rounded } from "./numbers.js";

let drawn;

/** Show the `fit`, if there is one. `market` is the one in which the page now prices. */
export function showSmiles(fit, market) {
  byId("smiles").hidden = !fit;
  if (!fit) return;
  const moved = "The market has changed since. The surface is held fixed until you fit again.";
  byId("fit-summary").replaceChildren(
    summary(fit),
    html("strong", {}, essence(market) === essence(fit.market) ? "" : ` ${moved}`),
  );
  if (fit === drawn) return;
  drawn = fit;
  byId("fit-notes").replaceChildren(...fit.notes.map((note) => html("li", {}, note)));
  byId("smile-charts").replaceChildren(...fit.smiles.map((smile) => chart(smile, fit.market.spot)));
}

function summary({ used, skipped, rmse, insideSpread, market: { spot, valuation_date } }) {
  return [
    `${used} quotes fitted at spot ${spot}${valuation_date ? ` on ${valuation_date}` : ""}.`,
    `The root mean square error is ${fixed(100 * rmse, 2)} vol points.`,
    insideSpread !== null && `${insideSpread} fitted vols are inside their spreads.`,
    skipped && `${skipped} ${skipped === 1 ? "row was" : "rows were"} skipped.`,
  ].filter(Boolean).join(" ");
}

const essence = ({ spot, rate, dividend_yield = 0, dividends, valuation_date }) =>
  JSON.stringify([spot, rate, dividend_yield, dividends, valuation_date]);

function chart({ maturity, expiry, strikes, quoted, fitted, spreads }, spot) {
  const years = `${rounded(maturity, 3)} years`;
  const [title, subtitle] = expiry ? [expiry, years] : [years, ""];
  const smile = new Chart({ title, subtitle, axis: "Strike", unit: "%" });
  const lines = [
    { kind: "quoted", name: "Quoted", values: quoted, spreads },
    { kind: "trade", name: "Fitted", values: fitted },
  ];
  smile.show({ at: strikes, lines, spot, floating: true });
  return smile.element;
}
