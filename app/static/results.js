// The headline price and the table. A price is printed only as far as its error estimate allows.

import { Failure } from "./api.js";
import { hasAlpha, inWords } from "./contracts.js";
import { byId, html, svg } from "./dom.js";
import { noteFigures } from "./flows.js";
import { decimalsFor, fixed } from "./numbers.js";
import { plainly } from "./wording.js";

const DECAY = { measure: "alpha_sensitivity", label: "Decay α", unit: "per 1.00" };

const measuresOf = (contract) => [
  { measure: "price", label: "Price" },
  { measure: "delta", label: "Delta" },
  { measure: "gamma", label: "Gamma" },
  { measure: "theta", label: "Theta", unit: "per year" },
  { measure: "theta", label: "Theta", unit: "per day", divisor: daysInYear(contract) },
  { measure: "vega", label: "Vega", unit: "per 1.00" },
  { measure: "vega", label: "Vega", unit: "per point", divisor: 100 },
  { measure: "rho", label: "Rho", unit: "per 1.00" },
  ...(hasAlpha(contract) ? [DECAY] : []),
  { measure: "error_estimate", label: "Solver error" },
];

const daysInYear = ({ day_count }) => (day_count === "ACT/360" ? 360 : 365);

function rowOf({ point, greeks, decayPerAlpha }) {
  const row = { ...greeks?.results?.[0], ...point?.results?.[0] };
  return { alpha_sensitivity: row.decay_sensitivity * decayPerAlpha, ...row };
}

// What stands in for a figure that is still to come, or that never will.
const absent = (settled) => (settled ? "n/a" : "…");

function printed(rows, { measure, divisor = 1 }, tolerance) {
  const values = rows.map((row) => row[measure]);
  const error =
    measure === "price" ? Math.max(...rows.map((row) => row.error_estimate ?? 0)) : undefined;
  // The trade's price comes first, and keeps its figures when the others arrive.
  const leading = measure === "price" && values[0] > 1e4 * error ? [values[0]] : values;
  const decimals =
    decimalsFor(leading.filter(Number.isFinite), { error, tolerance }) +
    Math.floor(Math.log10(divisor));
  const print = measure === "error_estimate" ? roundedUp : (value) => fixed(value, decimals);
  return values.map((value) => (Number.isFinite(value) ? print(value / divisor) : undefined));
}

function roundedUp(bound) {
  if (bound === 0) return "0";
  const power = 10 ** Math.floor(Math.log10(bound));
  return (Math.ceil(bound / power) * power).toExponential(0);
}

export function showQuote(found) {
  const { series, note } = found;
  const rows = series.map(rowOf);
  const prices = printed(rows, { measure: "price" });
  byId("quote").replaceChildren(
    html("p", {}, html("strong", {}, prices[0]), " ", html("span", {}, shareOf(found, rows))),
    html("p", {}, ...withWholeDates(inWords(found))),
    note ? noteFigures(found) : bars(series, rows, prices),
  );
}

// A browser would otherwise break a line at a date's hyphen.
const withWholeDates = (words) =>
  words.split(/(\d{4}-\d\d-\d\d)/).map((part, at) => (at % 2 ? html("time", {}, part) : part));

function shareOf({ request: { contract }, series, note }, rows) {
  const [trade, index] = [rows[0], series.findIndex(({ kind }) => kind === "vanilla")];
  if (contract.notional === 100) return "% of the notional";
  if (note) return `${fixed((100 * trade.price) / contract.notional, 2)}% of the notional`;
  const vanilla = rows[index];
  // A share of next to nothing would be a ratio of two errors.
  if (!(vanilla?.price > 1e4 * (trade.error_estimate + vanilla?.error_estimate))) return "";
  const name = series[index].name.replace("Vanilla", "vanilla");
  return `${fixed((100 * trade.price) / vanilla.price, 1)}% of the ${name}`;
}

// The table says the same in figures, so a screen reader is spared these.
function bars(series, rows, prices) {
  const longest = Math.max(...rows.map(({ price = 0 }) => price));
  const bar = ({ kind, name, point }, index) => {
    const share = Number(prices[index]) ? rows[index].price / longest : 0;
    const shape = svg("rect", { class: kind, width: `${100 * share}%`, height: "100%", rx: 3 });
    return [
      html("span", {}, name),
      svg("svg", {}, shape),
      html("span", {}, prices[index] ?? absent(point)),
    ];
  };
  return html("div", { class: "bars", "aria-hidden": true }, ...series.flatMap(bar));
}

export function showTable({ request, series, maturity, fit, fairCoupon, flows }) {
  const rows = series.map(rowOf);
  const cell = (text, index) => {
    const { kind, point, greeks } = series[index];
    return html("td", { class: kind }, text ?? absent(greeks ?? point instanceof Failure));
  };
  const heads = series.map(({ kind, name }) => html("th", { class: kind, scope: "col" }, name));
  const lines = measuresOf(request.contract).map((line) =>
    html(
      "tr",
      {},
      html("th", { scope: "row" }, line.label, " ", html("small", {}, line.unit ?? "")),
      ...printed(rows, line, request.tolerance).map(cell),
    ),
  );
  document
    .querySelector("#results table")
    .replaceChildren(
      html("thead", {}, html("tr", {}, html("td"), ...heads)),
      html("tbody", {}, ...lines),
    );
  const refusals = Object.entries({ "No fair coupon": fairCoupon, "No cash flows": flows })
    .filter(([, part]) => part instanceof Failure)
    .map(([headline, { reason }]) => `${headline}: ${reason}.`);
  const beyond = "The trade outlasts the quotes, so their last curve is held until it ends.";
  const notes = [...new Set(series.flatMap(notesOn)), ...refusals];
  if (maturity > fit?.lastMaturity + 1 / 365) notes.push(beyond);
  byId("notes").textContent = plainly(notes.join(" "));
}

function notesOn({ name, note, point, greeks }) {
  const warnings = [point, greeks].flatMap((answer) => answer?.diagnostics?.warnings ?? []);
  const refusal =
    point instanceof Failure
      ? `${name} not priced: ${point.reason}.`
      : greeks instanceof Failure && `${name} has no further Greeks: ${greeks.reason}.`;
  const cautions = warnings.map((warning) => `Warning: ${warning}.`);
  return [!(point instanceof Failure) && note, refusal, ...cautions].filter(Boolean);
}

export function clearResults() {
  for (const part of document.querySelectorAll("#quote, #results table, #notes"))
    part.replaceChildren();
}
