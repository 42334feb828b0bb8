// Fitting a surface to a chain. The service reads the file, so the page knows no CSV.

import { Failure, post } from "./api.js";
import { toBase64 } from "./bytes.js";
import { tidyCurve } from "./lists.js";
import { rounded } from "./numbers.js";
import { aboutChains } from "./wording.js";

// Past these a link would grow too long to share. It always holds the whole surface.
const MOST_LINKED_QUOTES = 1000;
const MOST_LINKED_NOTES = 20;

const OPTIONS = {
  valuation_date: "Valuation date", expiry: "Expiry", root: "Root", columns: "Columns",
};
const OTHER_DAY = /the quotes are of (\d{4}-\d\d-\d\d)/;

/**
 * The fit to the chain in a `file`: its `model` and `market`, its `smiles`, how close it is, and
 * `notes` on the rows that were left out. `reading` has options for the file, and `options`
 * further fields for /v1/calibrate.
 */
export async function fitChain(file, reading, options, signal) {
  const body = { file: toBase64(await file.arrayBuffer()), ...reading };
  const table = await post("explorer/chain", body, signal).catch((failure) => {
    const field = OPTIONS[failure.errors[0]?.pointer.split("/")[1]];
    const named = `${field ?? file.name ?? "The text"}: ${failure.reason}`;
    throw failure.status === 422 ? new Failure(422, failure.headline, named) : failure;
  });
  const rows = table.rows.filter(({ quote }) => quote);
  const unread = table.rows.filter(({ fault }) => fault);
  const aboutRows = unread.map(({ place, fault }) => `${place} skipped: ${fault}`);
  if (!rows.length) throw new Failure(422, "", aboutRows[0] ?? "the chain has no rows");

  const request = { ...options, quotes: rows.map(({ quote }) => quote), on_bad_quote: "skip" };
  const fit = await post("v1/calibrate", request, signal).catch((failure) => {
    throw byLine(failure, rows);
  });
  const about = (verb) => (note) => `${rows[note.index].place} ${verb}: ${note.reason}`;
  const implied = options.imply_forwards && fit.market.dividend_yield?.at;
  const yields = implied && { dividend_yield: tidyCurve(fit.market.dividend_yield) };
  return {
    model: tidyModel(fit.model),
    market: { ...options.market, ...yields },
    rmse: fit.rmse,
    poor: fit.poor_fit,
    impliedSpot: fit.implied_spot,
    quotedOn: table.warnings.join().match(OTHER_DAY)?.[1],
    used: fit.quotes.length,
    lastMaturity: fit.quotes.reduce((last, { maturity }) => Math.max(last, maturity), 0),
    skipped: unread.length + fit.skipped.length,
    insideSpread: fit.inside_spread,
    smiles: smilesOf(fit.quotes, rows),
    notes: [
      ...fit.warnings.map((warning) => withPlaces(warning, rows)),
      ...table.warnings,
      ...aboutRows,
      ...fit.skipped.map(about("skipped")),
      ...fit.arbitrage.map(about("smoothed over")),
    ].map(aboutChains),
  };
}

// Eight figures move no price that the page shows, and halve the length of a link.
const tidyModel = (model) =>
  JSON.parse(JSON.stringify(model), (key, value) =>
    ["spots", "vols"].includes(key) ? value.map((number) => rounded(number, 8)) : value,
  );

// The service counts quotes from 0, and the reader has only the file's lines.
const withPlaces = (warning, rows) =>
  warning.replace(/\b(quotes?) \[?(\d+(?:, \d+)*)\]?/g, (whole, noun, indices) => {
    const places = indices.split(", ").map((index) => rows[index]?.place);
    return places.every(Boolean) ? `the ${noun} on ${[...new Set(places)].join(", ")}` : whole;
  });

function byLine(failure, rows) {
  const errors = (failure.errors ?? []).map(({ pointer, detail }) => {
    const [, index, field = ""] = pointer.match(/^\/quotes\/(\d+)\/?(.*)/) ?? [];
    // A fault in the market is shown under its field's own label.
    if (pointer.startsWith("/market")) return { pointer, detail };
    const subject = index ? `${rows[index].place}: ${field}` : pointer.slice(1);
    return { pointer, detail: `${subject} ${detail}` };
  });
  return Object.assign(failure, { errors });
}

// One for each maturity, in order, with its vols in percent.
function smilesOf(quotes, rows) {
  const percent = (vol) => rounded(100 * vol, 5);
  const sorted = quotes.toSorted((a, b) => a.maturity - b.maturity || a.strike - b.strike);
  return [...Map.groupBy(sorted, ({ maturity }) => maturity)].map(([maturity, slice]) => ({
    maturity,
    expiry: rows[slice[0].index].quote.expiry,
    strikes: slice.map(({ strike }) => strike),
    quoted: slice.map(({ implied_vol }) => percent(implied_vol)),
    fitted: slice.map(({ fitted_vol }) => percent(fitted_vol)),
    spreads: slice.map(({ bid_vol, ask_vol }) => ask_vol && [bid_vol, ask_vol].map(percent)),
  }));
}

/** As much of a fit as goes into a link. */
export function forLink({ smiles, notes, ...fit }) {
  const [more, large] = [notes.length - MOST_LINKED_NOTES, fit.used > MOST_LINKED_QUOTES];
  return {
    ...fit,
    smiles: large ? [] : smiles,
    notes: [
      ...(large ? ["a link holds no smiles for a chain this large: fit it again to see them"] : []),
      ...notes.slice(0, MOST_LINKED_NOTES),
      ...(more > 0 ? [`and ${more} more`] : []),
    ],
  };
}
