// What the form asks for. A field's `pointer` is its place in the request and in a refusal.
//
// `when` shows a field for some values of others, or when a function of the form's text says so.
// A field with a `blank` may be left empty, and is then not sent, or takes the value of the field
// that it `follows`. It gives way to the field that it is `replacedBy`, if that is filled in.
// `read` turns a list's text into the wire's value, and `stops` makes a slider. A link holds a
// field that differs from its first `value`, and always holds one whose first value `drifts`.
// A `derived` field is not sent as it stands, and one that `isLevel` starts at a spot of 100.

import { readCurve, readDividends, readList } from "./lists.js";
import { model } from "./model-fields.js";
import { noteDials, noteTerms } from "./note-fields.js";

const CLAUSE = "/contract/occupation";
const ON_TIME = ["step", "simple_step", "delayed_barrier", "range_accrual"];
export const ON_CLOSES = ["discrete_parisian", "discrete_delayed_barrier"];
const CLAUSES = [...ON_TIME, ...ON_CLOSES];
const KNOCKS = { knock: ["out", "in"] };

const PRICE = { unit: "price" };
const YEARS = { unit: "years" };
const TOLERANCE = { label: "Tolerance", pointer: "/tolerance", unit: "relative" };
const RATE = { unit: "a year", percent: true };

const ofOption = (field) => ({ ...field, when: { view: ["option"], ...field.when } });
const level = { ...PRICE, isLevel: true };

const payoff = [
  {
    id: "payoff", label: "Payoff", pointer: "/contract/payoff",
    options: {
      call: "Call", put: "Put", digital_call: "Digital call", digital_put: "Digital put",
      cash: "Cash",
    },
  },
  {
    id: "strike", label: "Strike", pointer: "/contract/strike", value: "100", ...level,
    when: { payoff: ["call", "put", "digital_call", "digital_put"] },
  },
].map(ofOption);

const DATED = { tenor: ["dates"] };

const endOf = (view, prefix, years, days) => [
  {
    id: `${prefix}maturity`, label: "Maturity", pointer: "/contract/maturity", value: years,
    ...YEARS, when: { view: [view], tenor: ["years"] },
  },
  {
    id: `${prefix}expiry`, label: "Expiry", pointer: "/contract/expiry", value: weekday(days),
    drifts: true, when: { view: [view], ...DATED },
  },
];

const term = [
  // The header's buttons set this one.
  { id: "view", label: "Product", options: { option: "Option", note: "Note" }, when: () => false },
  { id: "tenor", label: "Term in", options: { years: "Years", dates: "Dates" } },
  ...endOf("option", "", "0.5", 182),
  ...endOf("note", "note_", "1", 364),
  {
    id: "day_count", label: "Day count", pointer: "/contract/day_count",
    options: { "ACT/365F": "ACT/365F", "ACT/360": "ACT/360" }, when: DATED,
  },
  {
    id: "calendar", label: "Calendar", pointer: "/calendar", blank: "weekdays", derived: true,
    when: DATED,
  },
];

const conditions = [
  {
    id: "clause", label: "Clause", pointer: `${CLAUSE}/type`, wide: true,
    options: {
      step: "Step, decaying exponentially",
      simple_step: "Step, decaying linearly",
      discrete_parisian: "Parisian, on closes in a row",
      discrete_delayed_barrier: "Parisian, on closes in total",
      delayed_barrier: "Parisian, on time in total",
      range_accrual: "Range accrual",
      "": "None",
    },
  },
  {
    id: "region", label: "While the price is", when: { clause: CLAUSES },
    options: { below: "Below", above: "Above", between: "Between", outside: "Outside" },
  },
  {
    id: "accrued", label: "Time there so far", pointer: `${CLAUSE}/accrued`, blank: "0", ...YEARS,
    when: { clause: ON_TIME },
  },
  {
    id: "counted", label: "Closes so far", pointer: `${CLAUSE}/counted`, blank: "0",
    when: { clause: ON_CLOSES },
  },
  {
    id: "clause_knock", label: "One close too many", pointer: `${CLAUSE}/knock`, wide: true,
    options: { out: "Knocks out", in: "Knocks in" }, when: { clause: ON_CLOSES },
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
    blank: "none", ...level, when: KNOCKS,
  },
  {
    id: "upper", label: "Upper barrier", pointer: "/contract/barrier/upper", blank: "none",
    ...PRICE, when: KNOCKS,
  },
  {
    id: "on_default", label: "If the price hits 0", pointer: "/contract/on_default",
    options: { worthless: "Worthless", payoff_at_zero: "Payoff at 0" },
  },
].map(ofOption);

const contract = [...payoff, ...term, ...conditions, ...noteTerms];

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
  { id: "tolerance", ...TOLERANCE, blank: "1e-8", when: { view: ["option"] } },
  // A hundredth of a basis point of the notional takes a third of the time that the default does.
  { id: "note_tolerance", ...TOLERANCE, value: "1e-6", blank: "1e-8", when: { view: ["note"] } },
  {
    id: "today", label: "Valuation date", pointer: "/market/valuation_date", value: isoDate(0),
    unit: "YYYY-MM-DD", drifts: true, wide: true, when: usesDates,
  },
];

const fixing = [
  {
    id: "exercise", label: "Exercise", pointer: "/contract/exercise", wide: true, derived: true,
    options: {
      "": "European", day: "American, at each close", week: "Bermudan, weekly",
      month: "Bermudan, monthly", quarter: "Bermudan, quarterly",
    },
    when: { payoff: ["call", "put"] },
  },
  {
    id: "fixings", label: "Fixed", pointer: "/fixings/every",
    options: {
      day: "Daily", week: "Weekly", month: "Monthly", count: "Evenly", at: "On a list", "": "Never",
    },
  },
  {
    id: "lead", label: "Quote and chart",
    options: { continuous: "Continuous", fixed: "Fixed" },
    when: { fixings: ["day", "week", "month", "count", "at"], clause: [...ON_TIME, ""] },
  },
  {
    id: "fixing_count", label: "Number of fixings", pointer: "/fixings/count", value: "12",
    wide: true, unit: "until maturity", when: { fixings: ["count"] },
  },
  {
    id: "fixing_times", label: "Fixing times", pointer: "/fixings/at", value: "0.1 0.25 0.5",
    read: readList, rows: 3, wide: true, unit: "years or dates", when: { fixings: ["at"] },
  },
].map(ofOption);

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
  {
    id: "style", label: "Quotes are", options: { european: "European", american: "American" },
  },
  { id: "forwards", label: "Forwards from", options: { market: "The market", parity: "Parity" } },
  { id: "smoothing", label: "Smoothing", value: "1", unit: "× usual" },
  { id: "root", label: "Root", blank: "any" },
  {
    id: "chain_expiry", label: "Expiry, if the file states none", blank: "", wide: true,
    unit: "YYYY-MM-DD",
  },
  {
    id: "columns", label: "Columns", blank: "if not recognised, as in\nbid=Geld", rows: 2,
    wide: true, unit: "field=header",
  },
];

const bound = (id, label, place, value, ...region) => ({
  id, label, value, pointer: `${CLAUSE}/${place}`, stops: "level", ...level,
  when: { clause: CLAUSES, region },
});

const dial = [
  bound("below", "Level below", "below", "90", "below", "outside"),
  bound("above", "Level above", "above", "115", "above", "outside"),
  bound("low", "Low level", "between/0", "80", "between"),
  bound("high", "High level", "between/1", "95", "between"),
  {
    id: "alpha", label: "Decay α", pointer: `${CLAUSE}/alpha`, value: "5", stops: "alpha",
    unit: "a year", when: { clause: ["step", "simple_step"] },
  },
  {
    id: "allowed", label: "Closes allowed", pointer: `${CLAUSE}/allowed`, value: "4",
    stops: "closes", when: { clause: ON_CLOSES },
  },
  {
    id: "window", label: "Time allowed", pointer: `${CLAUSE}/window`, value: "0.1", stops: "window",
    ...YEARS, when: { clause: ["delayed_barrier"] },
  },
].map(ofOption);

export const GROUPS = {
  contract, model, market, fixing, curve, fit, dial: [...dial, ...noteDials],
};

/** The last weekday that is at most so many days from today. */
function weekday(days) {
  const day = new Date(isoDate(days)).getUTCDay();
  return isoDate(days - (day === 6 ? 1 : day === 0 ? 2 : 0));
}

/** The date some days from today, where the reader is. */
function isoDate(days) {
  const now = new Date();
  const day = Date.UTC(now.getFullYear(), now.getMonth(), now.getDate() + days);
  return new Date(day).toISOString().slice(0, 10);
}
