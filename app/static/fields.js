// What the form asks for. A field's `pointer` is its place in the request and in a refusal.
//
// `when` shows a field for some values of others, or when a function of the form's text says so.
// A field with a `blank` may be left empty, and is then not sent, or takes the value of the field
// that it `follows`. It gives way to the field that it is `replacedBy`, if that is filled in.
// `read` turns a list's text into the wire's value, and `stops` makes a slider. A link holds a
// field that differs from its first `value`, and always holds one whose first value `drifts`.

import { readCurve, readDividends, readList } from "./lists.js";

const CLAUSE = "/contract/occupation";
const CLAUSES = ["step", "simple_step", "delayed_barrier", "range_accrual"];
const CURVED = ["cev", "bessel_k", "confluent_u", "uou"];
const KNOCKS = { knock: ["out", "in"] };

const PRICE = { unit: "price" };
const YEARS = { unit: "years" };
const DATE = { unit: "YYYY-MM-DD", drifts: true };
const RATE = { unit: "a year", percent: true };

const contract = [
  {
    id: "payoff", label: "Payoff", pointer: "/contract/payoff",
    options: {
      call: "Call", put: "Put", digital_call: "Digital call", digital_put: "Digital put",
      cash: "Cash",
    },
  },
  {
    id: "strike", label: "Strike", pointer: "/contract/strike", value: "100", ...PRICE,
    when: { payoff: ["call", "put", "digital_call", "digital_put"] },
  },
  { id: "tenor", label: "Term in", options: { years: "Years", dates: "Dates" } },
  {
    id: "maturity", label: "Maturity", pointer: "/contract/maturity", value: "0.5", ...YEARS,
    when: { tenor: ["years"] },
  },
  ...[
    {
      id: "day_count", label: "Day count", pointer: "/contract/day_count",
      options: { "ACT/365F": "ACT/365F", "ACT/360": "ACT/360" },
    },
    {
      id: "expiry", label: "Expiry", pointer: "/contract/expiry", value: isoDate(182), ...DATE,
      wide: true,
    },
  ].map((field) => ({ ...field, when: { tenor: ["dates"] } })),
  {
    id: "clause", label: "Occupation clause", pointer: `${CLAUSE}/type`, wide: true,
    options: {
      step: "Step: exp(−αA)",
      simple_step: "Simple step: max(1 − αA, 0)",
      delayed_barrier: "Delayed: out if A > window",
      range_accrual: "Range accrual: A / life",
      "": "None",
    },
  },
  {
    id: "region", label: "A is the time", when: { clause: CLAUSES },
    options: { below: "Below", above: "Above", between: "Between", outside: "Outside" },
  },
  {
    id: "accrued", label: "Accrued so far", pointer: `${CLAUSE}/accrued`, blank: "0", ...YEARS,
    when: { clause: CLAUSES },
  },
  {
    id: "elapsed", label: "Trade's age", pointer: `${CLAUSE}/elapsed`, blank: "0", ...YEARS,
    wide: true, when: { clause: ["range_accrual"] },
  },
  {
    id: "knock", label: "Barrier", pointer: "/contract/barrier/knock",
    options: { "": "None", out: "Knock-out", in: "Knock-in" },
  },
  {
    id: "rebate", label: "Rebate", pointer: "/contract/barrier/rebate", blank: "0", unit: "cash",
    when: KNOCKS,
  },
  {
    id: "lower", label: "Lower barrier", pointer: "/contract/barrier/lower", value: "75",
    blank: "none", ...PRICE, when: KNOCKS,
  },
  {
    id: "upper", label: "Upper barrier", pointer: "/contract/barrier/upper", blank: "none",
    ...PRICE, when: KNOCKS,
  },
  {
    id: "on_default", label: "If the price hits 0", pointer: "/contract/on_default",
    options: { worthless: "Worthless", payoff_at_zero: "Payoff at 0" },
  },
];

const SIDES = { down: "Down", up: "Up" };

// Each model has fields of its own, which start at the paper's values.
const PARAMETERS = {
  cev: { beta: { label: "Elasticity β", value: "-2" } },
  bessel_k: {
    mu: { label: "Index μ", value: "0.5" },
    gamma0: { label: "Drift γ₀", value: "2.2" },
    rho: { label: "Parameter ρ", value: "0.00001" },
    upper_level: { label: "Killed at price", blank: "none", ...PRICE },
    skew: { label: "Skew", options: SIDES },
  },
  confluent_u: {
    mu: { label: "Index μ", value: "0.5" },
    nu: { label: "Diffusion ν", value: "1.41421356" },
    gamma1: { label: "Reversion γ₁", value: "0.1" },
    rho: { label: "Parameter ρ", value: "0.01" },
    skew: { label: "Skew", options: SIDES },
  },
  uou: {
    nu: { label: "Diffusion ν", value: "2" },
    gamma1: { label: "Reversion γ₁", value: "0.2" },
    rho: { label: "Parameter ρ", value: "0.001" },
    skew: { label: "Skew", options: SIDES, value: "up" },
  },
  local_vol: {
    spots: { label: "Prices", value: "60 80 100 120 150", read: readList, wide: true, ...PRICE },
    vols: {
      label: "Local vols", value: "0.42 0.32 0.25 0.22 0.24", read: readList, wide: true,
      unit: "a year",
    },
  },
};

const model = [
  {
    id: "model", label: "Dynamics", pointer: "/model/type", wide: true,
    options: {
      cev: "CEV", black_scholes: "Black–Scholes", bessel_k: "Bessel-K",
      confluent_u: "Confluent-U", uou: "UOU", local_vol: "Your own local vol curve",
      surface: "Surface fitted to a chain",
    },
  },
  {
    id: "vol", label: "Vol", pointer: "/model/vol", value: "0.25", ...RATE,
    when: { model: ["black_scholes", ...CURVED] },
  },
  {
    id: "reference_spot", label: "At price", pointer: "/model/reference_spot", blank: "the spot",
    follows: "spot", ...PRICE, when: { model: CURVED },
  },
  ...Object.entries(PARAMETERS).flatMap(([type, parameters]) =>
    Object.entries(parameters).map(([name, field]) => ({
      ...field, id: `${type}-${name}`, pointer: `/model/${name}`, when: { model: [type] },
    })),
  ),
];

// A chain is nearly always dated, so opening its panel asks for the valuation date too.
const usesDates = (text) =>
  text("tenor") === "dates" ||
  text("model") === "surface" ||
  document.getElementById("chain-panel").open ||
  ["rates", "yields", "dividends", "fixing_times"].some((id) => /\d{4}-/.test(text(id)));

const market = [
  { id: "spot", label: "Spot", pointer: "/market/spot", value: "100", ...PRICE },
  {
    id: "rate", label: "Rate", pointer: "/market/rate", value: "0.02", ...RATE, replacedBy: "rates",
  },
  {
    id: "dividend_yield", label: "Dividend yield", pointer: "/market/dividend_yield", blank: "0",
    ...RATE, replacedBy: "yields",
  },
  { id: "tolerance", label: "Tolerance", pointer: "/tolerance", blank: "1e-8", unit: "relative" },
  {
    id: "today", label: "Valuation date", pointer: "/market/valuation_date", value: isoDate(0),
    ...DATE, wide: true, when: usesDates,
  },
];

const fixing = [
  {
    id: "fixings", label: "Fixed", pointer: "/fixings/every",
    options: {
      day: "Daily", week: "Weekly", month: "Monthly", count: "Evenly", at: "On a list", "": "Never",
    },
  },
  {
    id: "lead", label: "Quote and chart",
    options: { continuous: "Continuous", fixed: "Fixed" },
    when: (text) => text("fixings") !== "",
  },
  {
    id: "calendar", label: "Calendar", pointer: "/fixings/calendar", value: "weekdays", wide: true,
    unit: "weekdays, XNYS, …", when: { fixings: ["day", "week", "month"], tenor: ["dates"] },
  },
  {
    id: "fixing_count", label: "Number of fixings", pointer: "/fixings/count", value: "12",
    wide: true, unit: "until maturity", when: { fixings: ["count"] },
  },
  {
    id: "fixing_times", label: "Fixing times", pointer: "/fixings/at", value: "0.1 0.25 0.5",
    read: readList, rows: 3, wide: true, unit: "years or dates", when: { fixings: ["at"] },
  },
];

const curve = [
  {
    id: "rates", label: "Rate curve", pointer: "/market/rate", read: readCurve,
    blank: "such as\n0.25  0.021\n1  0.024", unit: "time, zero rate a year",
  },
  {
    id: "yields", label: "Dividend yield curve", pointer: "/market/dividend_yield", read: readCurve,
    blank: "such as\n0.25  0.01\n1  0.015", unit: "time, yield a year",
  },
  {
    id: "dividends", label: "Dividends", pointer: "/market/dividends", read: readDividends,
    blank: "such as\n0.2  0.80\n0.7  1%", unit: "time, cash or % of price",
  },
].map((field) => ({ ...field, rows: 3, wide: true }));

const fit = [
  { id: "forwards", label: "Forwards from", options: { market: "The market", parity: "Parity" } },
  { id: "smoothing", label: "Smoothing", value: "1", unit: "× usual" },
];

const level = (id, label, place, value, ...region) => ({
  id, label, value, pointer: `${CLAUSE}/${place}`, stops: "level", ...PRICE,
  when: { clause: CLAUSES, region },
});

const dial = [
  level("below", "Level below", "below", "90", "below", "outside"),
  level("above", "Level above", "above", "115", "above", "outside"),
  level("low", "Low level", "between/0", "80", "between"),
  level("high", "High level", "between/1", "95", "between"),
  {
    id: "alpha", label: "Decay α", pointer: `${CLAUSE}/alpha`, value: "5", stops: "alpha",
    unit: "a year", when: { clause: ["step", "simple_step"] },
  },
  {
    id: "window", label: "Window", pointer: `${CLAUSE}/window`, value: "0.1", stops: "window",
    ...YEARS, when: { clause: ["delayed_barrier"] },
  },
];

export const GROUPS = { contract, model, market, fixing, curve, fit, dial };

/** The date some days from today, where the reader is. */
function isoDate(days) {
  const now = new Date();
  const day = Date.UTC(now.getFullYear(), now.getMonth(), now.getDate() + days);
  return new Date(day).toISOString().slice(0, 10);
}
