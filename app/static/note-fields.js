// What the form asks of a note. As on a term sheet, levels are percentages of the initial level and
// the coupon is a rate, so notes.js works out the request. A `pointer` here only places a refusal.

const OF_INITIAL = { unit: "% of initial" };
const CONDITIONAL = ["conditional", "memory", "accrual"];
const WATCHED = ["daily", "continuous", "maturity"];

const BLANK_SHEET = {
  observed: "quarter", coupon_kind: "fixed", coupon_barrier: "75", missed: "",
  call: "", autocall: "100", first_call: "1", step_down: "0", capital: "daily", knock_in: "65",
  note_strike: "100",
};

/** The four kinds of note. Their coupons put them near par in the page's first market. */
export const PRESETS = {
  "Reverse convertible": { ...BLANK_SHEET, coupon: "9" },
  Phoenix: {
    ...BLANK_SHEET, coupon_kind: "memory", coupon: "12", call: "autocall", first_call: "2",
    step_down: "2.5",
  },
  Snowball: {
    ...BLANK_SHEET, observed: "month", coupon_kind: "snowball", coupon: "20", call: "autocall",
    autocall: "103", first_call: "3", knock_in: "75",
  },
  "Range accrual": {
    ...BLANK_SHEET, coupon_kind: "accrual", coupon: "3", coupon_barrier: "80", call: "issuer",
    capital: "protected",
  },
};

const ofNote = (field) => ({
  value: PRESETS.Phoenix[field.id], ...field, derived: true,
  when: { view: ["note"], ...field.when },
});

export const noteTerms = [
  {
    id: "notional", label: "Notional", pointer: "/contract/notional", value: "100", unit: "cash",
  },
  {
    id: "initial", label: "Initial level", pointer: "/initial", blank: "the spot", follows: "spot",
    unit: "price",
  },
  {
    id: "observed", label: "Observed", pointer: "/contract/observations",
    options: { month: "Monthly", quarter: "Quarterly", half_year: "Half-yearly", year: "Yearly" },
  },
  {
    id: "credit_spread", label: "Credit spread", pointer: "/contract/credit_spread", blank: "0",
    unit: "a year", percent: true,
  },
  {
    id: "coupon_kind", label: "Coupon is paid", wide: true,
    options: {
      fixed: "Always", conditional: "Above its barrier",
      memory: "Above it, with memory", accrual: "For each close above it",
      snowball: "At the end, as a snowball",
    },
  },
  {
    id: "call", label: "Early redemption", wide: true,
    options: { "": "None", autocall: "Autocall", issuer: "Issuer's call, at par" },
  },
  {
    id: "first_call", label: "Callable from", pointer: "/first_call", unit: "observation",
    when: { call: ["autocall", "issuer"] },
  },
  {
    id: "step_down", label: "Step-down", pointer: "/step_down", unit: "% each",
    when: { call: ["autocall"] },
  },
  {
    id: "capital", label: "Capital", wide: true,
    options: {
      daily: "Knocks in on any close", continuous: "Knocks in on any trade",
      maturity: "Knocks in at maturity only", hit: "At risk, or already knocked in",
      protected: "Protected",
    },
  },
  {
    id: "note_strike", label: "Strike", pointer: "/contract/strike", ...OF_INITIAL,
    when: { capital: [...WATCHED, "hit"] },
  },
  {
    id: "missed", label: "Coupons owed", pointer: "/contract/coupon/missed", blank: "0",
    unit: "cash", when: { coupon_kind: ["memory"] },
  },
].map(ofNote);

const level = { stops: "percent", unit: "%" };

export const noteDials = [
  {
    id: "coupon", label: "Coupon", pointer: "/contract/coupon/amount", stops: "coupon",
    unit: "% a year",
  },
  {
    id: "coupon_barrier", label: "Coupon barrier", pointer: "/contract/coupon/above", ...level,
    when: { coupon_kind: CONDITIONAL },
  },
  {
    id: "autocall", label: "Autocall level", pointer: "/contract/autocall", ...level,
    when: { call: ["autocall"] },
  },
  {
    id: "knock_in", label: "Knock-in level", pointer: "/contract/knock_in", ...level,
    when: { capital: WATCHED },
  },
].map(ofNote);
