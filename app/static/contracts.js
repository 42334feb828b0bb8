// What the page knows about a contract: its words, its levels, and what to compare it with.

import { GROUPS, ON_CLOSES } from "./fields.js";
import { text } from "./form.js";
import { rounded } from "./numbers.js";

const PAYOFFS = GROUPS.contract.find(({ id }) => id === "payoff").options;

const CLAUSES = {
  step: { name: "Step", terms: ({ alpha }) => `decaying at α = ${alpha} while` },
  simple_step: { name: "Linear step", terms: ({ alpha }) => `losing α = ${alpha} a year while` },
  delayed_barrier: { name: "Parisian", terms: ({ window }) => `out after ${window} years` },
  discrete_parisian: { name: "Parisian", terms: (clause) => `${atClose(clause)} in a row` },
  discrete_delayed_barrier: { name: "Parisian", terms: (clause) => `${atClose(clause)} in total` },
  range_accrual: { name: "Accrual", terms: () => "accruing while" },
};

const atClose = ({ knock, allowed }) =>
  `knocked ${knock} by ${allowed + 1} ${allowed ? "closes" : "close"}`;

export const countsCloses = ({ occupation }) => ON_CLOSES.includes(occupation?.type);

export function nameOf({ occupation, barrier, exercise }) {
  if (occupation) return CLAUSES[occupation.type].name;
  if (barrier) return `Knock-${barrier.knock}`;
  if (!exercise) return "Vanilla";
  return text("exercise") === "day" ? "American" : "Bermudan";
}

/** The vanilla and the knock-out, where they differ from the contract. */
export function boundsOf(contract) {
  const { occupation, barrier, ...vanilla } = contract;
  const series = [];
  if (occupation || barrier) {
    const note = vanilla.exercise && "Every column has the same right of exercise.";
    series.push({ kind: "vanilla", name: "Vanilla", contract: vanilla, note });
  } else if (vanilla.exercise) {
    const european = { ...vanilla, exercise: undefined };
    series.push({ kind: "vanilla", name: "European", contract: european });
  }

  const knockOut = { kind: "knock-out", name: "Knock-out" };
  if (countsCloses(contract)) {
    const { knock } = occupation;
    series.push({
      ...knockOut,
      name: `Knock-${knock}`,
      contract: { ...contract, occupation: { ...occupation, allowed: 0, counted: 0 } },
      note: `The knock-${knock} needs only one more close ${regionInWords(occupation)}.`,
    });
  } else if (occupation) {
    const region =
      occupation.type === "range_accrual" ? complement(occupation) : regionOf(occupation);
    const kept = barrier ? " The barrier and any rebate still apply." : "";
    series.push({
      ...knockOut,
      contract: { ...vanilla, ...deadIn(region, barrier) },
      note: `The knock-out dies on trading ${regionInWords(region)} from now on.${kept}`,
    });
  } else if (barrier?.knock === "in") {
    series.push({ ...knockOut, contract: { ...vanilla, barrier: { ...barrier, knock: "out" } } });
  }
  return series;
}

// With no window, a delayed barrier is a knock-out on entering a region of any shape. But only a
// true barrier is priced in a market that varies with time, so that is used where it can be.
function deadIn(region, barrier) {
  const lower = Math.max(region.below ?? 0, barrier?.lower ?? 0);
  const upper = Math.min(region.above ?? Infinity, barrier?.upper ?? Infinity);
  if (region.between || barrier?.knock === "in" || barrier?.rebate || lower >= upper) {
    return { barrier, occupation: { type: "delayed_barrier", ...region, window: 0 } };
  }
  return { barrier: { ...(lower > 0 && { lower }), ...(upper < Infinity && { upper }) } };
}

export const regionOf = ({ below, above, between }) => ({ below, above, between });

function complement({ below, above, between }) {
  if (between) return { below: between[0], above: between[1] };
  return below && above ? { between: [below, above] } : { below: above, above: below };
}

function regionInWords({ below, above, between }) {
  if (between) return `between ${between.join(" and ")}`;
  return [below && `below ${below}`, above && `above ${above}`].filter(Boolean).join(" or ");
}

/** The clause's region, as intervals of price. */
export function bands({ occupation: { below, above, between } = {} }) {
  return [between, below && [0, below], above && [above, Infinity]].filter(Boolean);
}

export const hasAlpha = ({ occupation }) => occupation?.alpha !== undefined;

export const barriers = ({ barrier }) => [barrier?.lower, barrier?.upper].filter(Boolean);

/** The prices at which a curve may jump or turn a corner. */
export const levels = (contract) =>
  [...bands(contract).flat(), ...barriers(contract), contract.strike].filter(
    (level) => level > 0 && level < Infinity,
  );

/** The trade and its market, in two sentences. */
export function inWords({ request: { model, market, contract }, maturity, note, series }) {
  const { expiry } = contract;
  const term = expiry ? `to ${expiry} (${rounded(maturity, 4)} years)` : yearsInWords(maturity);
  const [trade] = series;
  const parts = note ? [trade.name, term, ...note.words] : optionWords(contract, term, trade);
  const setting = [
    `Spot ${market.spot}${market.valuation_date ? ` on ${market.valuation_date}` : ""}`,
    model.type === "piecewise" && "fitted surface",
    market.rate.at && "rate curve",
    market.dividend_yield?.at && "yield curve",
    market.dividends && "dividends",
  ];
  return [parts, setting].map((words) => `${words.filter(Boolean).join(", ")}.`).join(" ");
}

const yearsInWords = (years) => `${years} ${years === 1 ? "year" : "years"}`;

function optionWords(contract, term, { schedule }) {
  const { payoff, strike, occupation, barrier, exercise } = contract;
  return [
    strike === undefined ? PAYOFFS[payoff] : `${PAYOFFS[payoff]} struck at ${strike}`,
    term,
    exercise?.every && `exercisable each ${exercise.every}`,
    exercise?.count && `exercisable on ${exercise.count} ${exercise.count > 1 ? "dates" : "date"}`,
    occupation && `${CLAUSES[occupation.type].terms(occupation)} ${regionInWords(occupation)}`,
    occupation?.accrued && `${yearsInWords(occupation.accrued)} accrued`,
    occupation?.counted && `${occupation.counted} so far`,
    barrier && `knocking ${barrier.knock} at ${barriers(contract).join(" or ")}`,
    barrier?.rebate && `rebate ${barrier.rebate}`,
    schedule && `at ${schedule.count} fixings`,
  ];
}
