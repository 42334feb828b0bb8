// A note as the form spells it: its terms for the service, its name and its words.

import { Failure } from "./api.js";
import { calendar, numberIn, text } from "./form.js";
import { RULES, timesOf } from "./fixings.js";
import { rounded } from "./numbers.js";

const MOST_YEARS = 30;

/** The kind that the form's terms are nearest to. */
export function noteName() {
  const kind = text("coupon_kind");
  if (kind === "accrual") return "Range accrual";
  if (kind === "snowball") return "Snowball";
  return kind === "fixed" && text("call") !== "autocall" ? "Reverse convertible" : "Phoenix";
}

/**
 * The `contract` for a request whose own holds only the term. With it come the note's `words`, the
 * `levels` that its charts name, and where its `coupon` stands, with the amount that 1% a year is.
 */
export async function noteOf({ market, contract: term }, ask) {
  if (!term.expiry) numberIn("note_maturity", { above: 0, most: MOST_YEARS });
  const [notional, initial] = ["notional", "initial"].map((id) => numberIn(id, { above: 0 }));
  const asPrice = (percent) => rounded((percent * initial) / 100, 12);
  const rule = RULES[text("observed")];
  const observations = term.expiry
    ? { calendar: calendar(), every: text("observed") }
    : { at: countedBack(term.maturity, rule.inYear) };
  const { count } = await ask("explorer/schedule", { market, ...term, fixings: observations });

  const sheet = { notional, asPrice, count, closes: timesOf(term, "day") };
  const perPercent = notional / 100 / rule.inYear;
  const parts = [couponOf(sheet, perPercent), callOf(sheet), capitalOf(sheet)];
  const spread = text("credit_spread") && { credit_spread: numberIn("credit_spread") };
  const contract = { type: "note", notional, ...term, observations, ...spread };
  const observed = `observed ${rule.name.toLowerCase()} (${count} to come)`;
  return {
    contract: Object.assign(contract, ...parts.map(({ terms }) => terms)),
    words: [observed, ...parts.map(({ words }) => words)],
    levels: Object.assign({}, ...parts.map(({ level }) => level)),
    coupon: { pointer: parts[0].pointer, perPercent },
  };
}

// As with dates, a term that is no whole number of periods has a short first one.
function countedBack(maturity, inYear) {
  const length = Math.max(Math.ceil(rounded(maturity * inYear, 9)), 1);
  const earlier = (_, index) => rounded(maturity - (length - 1 - index) / inYear, 14);
  return [...Array.from({ length: length - 1 }, earlier), maturity];
}

function couponOf({ asPrice, closes }, perPercent) {
  const [kind, rate] = [text("coupon_kind"), numberIn("coupon", { least: 0 })];
  const [amount, pays] = [rounded(rate * perPercent, 12), `paying ${rate}% a year`];
  if (kind === "snowball") {
    const words = `${pays} on a call, or at maturity unless knocked in`;
    return { terms: { snowball: amount }, words, pointer: "/contract/snowball" };
  }
  const pointer = "/contract/coupon/amount";
  if (kind === "fixed") return { terms: { coupon: { amount } }, words: pays, pointer };

  const above = asPrice(numberIn("coupon_barrier", { above: 0 }));
  const coupon = { amount, above };
  if (kind === "accrual") coupon.fixings = closes;
  if (kind === "memory") {
    Object.assign(coupon, { memory: true, missed: numberIn("missed", { least: 0 }) });
  }
  const when = `${coupon.fixings ? "for closes " : ""}at or above ${above}`;
  const words = `${pays} ${when}${coupon.memory ? " with memory" : ""}`;
  return { terms: { coupon }, words, pointer, level: { coupon: above } };
}

function callOf({ notional, asPrice, count }) {
  if (!text("call")) return {};
  const first = numberIn("first_call", { least: 1, most: Math.max(count, 1), whole: true }) - 1;
  const fromFirst = (entry) =>
    Array.from({ length: count }, (_, index) => (index < first ? null : entry(index - first)));
  if (text("call") === "issuer") {
    const terms = { issuer_call: { amount: fromFirst(() => notional) } };
    return { terms, words: "callable by the issuer" };
  }
  const start = numberIn("autocall", { above: 0 });
  const step = numberIn("step_down", { least: 0 });
  const above = fromFirst((steps) => asPrice(start - steps * step));
  const [level, last] = [asPrice(start), above.at(-1)];
  if (last <= 0) throw Failure.at("/step_down", "takes the autocall level below zero");
  const words = `called at ${level}${last < level ? ` stepping down to ${last}` : ""}`;
  return { terms: { autocall: { above } }, words, level: { autocall: level } };
}

function capitalOf({ asPrice, closes }) {
  const kind = text("capital");
  if (kind === "protected") return { words: "capital protected" };
  const strike = asPrice(numberIn("note_strike", { above: 0 }));
  if (kind === "hit") return { terms: { strike }, words: `capital at risk below ${strike}` };

  const below = asPrice(numberIn("knock_in", { above: 0 }));
  const [fixings, when] = {
    daily: [closes, "a close"],
    continuous: [undefined, "a trade"],
    maturity: [{ count: 1 }, "a final close"],
  }[kind];
  const words = `knocked in by ${when} at ${below}, struck at ${strike}`;
  return { terms: { strike, knock_in: { below, fixings } }, words, level: { "knock-in": below } };
}
