// What the form asks for. A field's `pointer` is its place in the request and in a refusal.
//
// `when` shows a field for some values of others. A field with a `blank` may be left empty, and
// is then not sent, or takes the value of the field that it `follows`. `stops` makes a slider.

const CLAUSE = "/contract/occupation";
const CLAUSES = ["step", "simple_step", "delayed_barrier", "range_accrual"];
const CURVED = ["cev", "bessel_k", "confluent_u", "uou"];
const KNOCKS = { knock: ["out", "in"] };

const contract = [
  {
    id: "payoff", label: "Payoff", pointer: "/contract/payoff",
    options: {
      call: "Call", put: "Put", digital_call: "Digital call", digital_put: "Digital put",
      cash: "Cash",
    },
  },
  {
    id: "strike", label: "Strike", pointer: "/contract/strike", value: "100",
    when: { payoff: ["call", "put", "digital_call", "digital_put"] },
  },
  { id: "tenor", label: "Term in", options: { years: "Years", dates: "Dates" } },
  {
    id: "maturity", label: "Maturity", pointer: "/contract/maturity", value: "0.5",
    when: { tenor: ["years"] },
  },
  ...[
    {
      id: "day_count", label: "Day count", pointer: "/contract/day_count",
      options: { "ACT/365F": "ACT/365F", "ACT/360": "ACT/360" },
    },
    { id: "today", label: "Valuation date", pointer: "/market/valuation_date", value: isoDate(0) },
    { id: "expiry", label: "Expiry", pointer: "/contract/expiry", value: isoDate(182) },
  ].map((field) => ({ ...field, when: { tenor: ["dates"] } })),
  {
    id: "clause", label: "Occupation clause", pointer: `${CLAUSE}/type`, wide: true,
    options: {
      step: "Step: exp(−αA)",
      simple_step: "Simple step: max(1 − αA, 0)",
      delayed_barrier: "Delayed barrier: out if A > window",
      range_accrual: "Range accrual: A / life",
      "": "None",
    },
  },
  {
    id: "region", label: "A is the time", when: { clause: CLAUSES },
    options: { below: "Below", above: "Above", between: "Between", outside: "Outside" },
  },
  {
    id: "accrued", label: "Accrued so far", pointer: `${CLAUSE}/accrued`, blank: "0",
    when: { clause: CLAUSES },
  },
  {
    id: "elapsed", label: "Trade's age", pointer: `${CLAUSE}/elapsed`, blank: "0", wide: true,
    when: { clause: ["range_accrual"] },
  },
  {
    id: "knock", label: "Barrier", pointer: "/contract/barrier/knock",
    options: { "": "None", out: "Knock-out", in: "Knock-in" },
  },
  { id: "rebate", label: "Rebate", pointer: "/contract/barrier/rebate", blank: "0", when: KNOCKS },
  {
    id: "lower", label: "Lower barrier", pointer: "/contract/barrier/lower", value: "75",
    blank: "none", when: KNOCKS,
  },
  {
    id: "upper", label: "Upper barrier", pointer: "/contract/barrier/upper", blank: "none",
    when: KNOCKS,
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
    upper_level: { label: "Killed at price", blank: "none" },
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
    spots: { label: "Prices", value: "60 80 100 120 150", list: true, wide: true },
    vols: { label: "Local vols", value: "0.42 0.32 0.25 0.22 0.24", list: true, wide: true },
  },
};

const model = [
  {
    id: "model", label: "Dynamics", pointer: "/model/type", wide: true,
    options: {
      cev: "CEV", black_scholes: "Black–Scholes", bessel_k: "Bessel-K",
      confluent_u: "Confluent-U", uou: "UOU", local_vol: "Your own local vol curve",
    },
  },
  {
    id: "vol", label: "Vol", pointer: "/model/vol", value: "0.25",
    when: { model: ["black_scholes", ...CURVED] },
  },
  {
    id: "reference_spot", label: "At price", pointer: "/model/reference_spot", blank: "the spot",
    follows: "spot", when: { model: CURVED },
  },
  ...Object.entries(PARAMETERS).flatMap(([type, parameters]) =>
    Object.entries(parameters).map(([name, field]) => ({
      ...field, id: `${type}-${name}`, pointer: `/model/${name}`, when: { model: [type] },
    })),
  ),
];

const market = [
  { id: "spot", label: "Spot", pointer: "/market/spot", value: "100" },
  { id: "rate", label: "Rate", pointer: "/market/rate", value: "0.02" },
  { id: "dividend_yield", label: "Dividend yield", pointer: "/market/dividend_yield", blank: "0" },
  { id: "tolerance", label: "Tolerance", pointer: "/tolerance", blank: "1e-8" },
];

const level = (id, label, place, value, ...region) => ({
  id, label, value, pointer: `${CLAUSE}/${place}`, stops: "level",
  when: { clause: CLAUSES, region },
});

const dial = [
  level("below", "Level below", "below", "90", "below", "outside"),
  level("above", "Level above", "above", "115", "above", "outside"),
  level("low", "Low level", "between/0", "80", "between"),
  level("high", "High level", "between/1", "95", "between"),
  {
    id: "alpha", label: "α per year", pointer: `${CLAUSE}/alpha`, value: "5", stops: "alpha",
    when: { clause: ["step", "simple_step"] },
  },
  {
    id: "window", label: "Window", pointer: `${CLAUSE}/window`, value: "0.1", stops: "window",
    when: { clause: ["delayed_barrier"] },
  },
];

export const GROUPS = { contract, model, market, dial };

/** The date some days from today, where the reader is. */
function isoDate(days) {
  const now = new Date();
  const day = Date.UTC(now.getFullYear(), now.getMonth(), now.getDate() + days);
  return new Date(day).toISOString().slice(0, 10);
}
