// The headline price and the table. A price is printed only as far as its error estimate allows.

import { Failure } from "./api.js";
import { hasAlpha, inWords } from "./contracts.js";
import { byId, html, svg } from "./dom.js";
import { decimalsFor, fixed } from "./numbers.js";

const MEASURES = {
  price: ["Price"],
  delta: ["Delta"],
  gamma: ["Gamma"],
  theta: ["Theta", "per year"],
  vega: ["Vega", "per 1.00"],
  rho: ["Rho", "per 1.00"],
  alpha_sensitivity: ["∂/∂α"],
  error_estimate: ["Error", "at most"],
};

const rowOf = ({ point, greeks }) => ({ ...greeks?.results?.[0], ...point.results?.[0] });

function printed(rows, measure, tolerance) {
  const values = rows.map((row) => row[measure]);
  const error =
    measure === "price" ? Math.max(...rows.map((row) => row.error_estimate ?? 0)) : undefined;
  const decimals = decimalsFor(values.filter(Number.isFinite), { error, tolerance });
  const print = measure === "error_estimate" ? roundedUp : (value) => fixed(value, decimals);
  return values.map((value) => (Number.isFinite(value) ? print(value) : undefined));
}

function roundedUp(bound) {
  if (bound === 0) return "0";
  const power = 10 ** Math.floor(Math.log10(bound));
  return (Math.ceil(bound / power) * power).toExponential(0);
}

export function showQuote({ request, maturity, series }) {
  const rows = series.map(rowOf);
  const [trade, vanilla] = rows;
  // A share of next to nothing would be a ratio of two errors.
  const comparable = vanilla?.price > 1e4 * (trade.error_estimate + vanilla?.error_estimate);
  const share = comparable
    ? `${fixed((100 * trade.price) / vanilla.price, 1)}% of the vanilla`
    : "";
  const prices = printed(rows, "price");
  byId("quote").replaceChildren(
    html("p", {}, html("strong", {}, prices[0]), " ", html("span", {}, share)),
    html("p", {}, inWords(request, maturity)),
    bars(series, rows, prices),
  );
}

// The table says the same in figures, so a screen reader is spared these.
function bars(series, rows, prices) {
  const longest = Math.max(...rows.map(({ price = 0 }) => price));
  const bar = ({ kind, name }, index) => {
    const share = Number(prices[index]) ? rows[index].price / longest : 0;
    const shape = svg("rect", { class: kind, width: `${100 * share}%`, height: "100%", rx: 3 });
    return [
      html("span", {}, name),
      svg("svg", {}, shape),
      html("span", {}, prices[index] ?? "n/a"),
    ];
  };
  return html("div", { class: "bars", "aria-hidden": true }, ...series.flatMap(bar));
}

export function showTable({ request, series }) {
  const rows = series.map(rowOf);
  const measures = Object.entries(MEASURES).filter(
    ([measure]) => measure !== "alpha_sensitivity" || hasAlpha(request.contract),
  );
  const cell = (text, index) => {
    const { kind, greeks } = series[index];
    return html("td", { class: kind }, text ?? (greeks ? "n/a" : "…"));
  };
  const heads = series.map(({ kind, name }) => html("th", { class: kind, scope: "col" }, name));
  const lines = measures.map(([measure, [label, unit = ""]]) =>
    html(
      "tr",
      {},
      html("th", { scope: "row" }, label, " ", html("small", {}, unit)),
      ...printed(rows, measure, request.tolerance).map(cell),
    ),
  );
  document
    .querySelector("#results table")
    .replaceChildren(
      html("thead", {}, html("tr", {}, html("td"), ...heads)),
      html("tbody", {}, ...lines),
    );
  byId("notes").textContent = [...new Set(series.flatMap(notesOn))].join(" ");
}

function notesOn({ name, note, point, curve, density, greeks }) {
  const warnings = [point, curve, density, greeks].flatMap(
    (answer) => answer?.diagnostics?.warnings ?? [],
  );
  const refusal =
    point instanceof Failure
      ? `${name} not priced: ${point.reason}.`
      : greeks instanceof Failure && `${name} has no further Greeks: ${greeks.reason}.`;
  return [note, refusal, ...warnings.map((warning) => `Warning: ${warning}.`)].filter(Boolean);
}

export function clearResults() {
  for (const part of document.querySelectorAll("#quote, #results table, #notes"))
    part.replaceChildren();
}
