// A continuous contract's twin, which looks at the price only at its fixings.

import { Failure } from "./api.js";
import { countsCloses, regionOf } from "./contracts.js";
import { calendar } from "./form.js";
import { rounded } from "./numbers.js";

export const RULES = {
  day: { name: "Daily", inYear: 252 },
  week: { name: "Weekly", inYear: 52 },
  month: { name: "Monthly", inYear: 12 },
  quarter: { name: "Quarterly", inYear: 4 },
  half_year: { name: "Half-yearly", inYear: 2 },
  year: { name: "Yearly", inYear: 1 },
};

export const fixedName = ({ every }) => RULES[every]?.name ?? "Fixed";

/** Every day, week or month of a term, as the wire takes them. A term in years has no calendar. */
export function timesOf({ maturity, expiry }, every) {
  if (expiry !== undefined) return { calendar: calendar(), every };
  return { count: Math.max(Math.round(RULES[every].inYear * maturity) || 0, 1) };
}

/** The `fixings` as the wire takes them, the `count` still to come, and the years in each `gap`. */
export async function scheduleOf({ market, contract }, asked, ask) {
  if (!asked) throw Failure.at("/fixings/every", "must not be Never, as the clause counts closes");
  const { every, ...given } = asked;
  const { maturity, expiry, day_count } = contract;
  const fixings = RULES[every] ? timesOf(contract, every) : given;
  const found = await ask("explorer/schedule", { market, maturity, expiry, day_count, fixings });
  if (!found.count) throw new Failure(422, "This cannot be priced", "no fixing is still to come");
  return { fixings, ...found, gap: found.maturity / found.count };
}

// Each fixing stands for one gap of time in the region.
const CLAUSES = {
  step({ alpha }, gap) {
    const decay = rounded(-Math.expm1(-alpha * gap), 12);
    return { terms: { decay }, words: `takes ${rounded(100 * decay, 4)}% of what is left` };
  },
  simple_step({ alpha }, gap) {
    const decay = rounded(Math.min(alpha * gap, 1), 12);
    return { terms: { decay }, words: `takes ${rounded(100 * decay, 4)}% of the payoff` };
  },
  delayed_barrier({ window }, gap) {
    const allowed = Math.floor(rounded(window / gap, 12));
    return { terms: { allowed }, words: `counts, and ${allowed} are allowed` };
  },
  range_accrual({ elapsed }, gap) {
    const past = inFixings(elapsed, gap);
    return { terms: { past }, words: `earns an equal share${past ? `, with ${past} past` : ""}` };
  },
};

const inFixings = (years, gap) => (years === undefined ? undefined : Math.round(years / gap));

/** The contract on this schedule, with a `note` that gives the terms that it then has. */
export function atFixings({ occupation, barrier, ...rest }, schedule) {
  const { fixings, count, gap } = schedule;
  const contract = { ...rest, barrier: barrier && { ...barrier, fixings } };
  if (!occupation) {
    return { contract, schedule, note: `the barrier is tested at ${count} fixings.` };
  }
  if (countsCloses({ occupation })) {
    const note = barrier && "The barrier is tested at the closes too.";
    return { contract: { ...contract, occupation: { ...occupation, fixings } }, schedule, note };
  }

  const { terms, words } = CLAUSES[occupation.type](occupation, gap);
  const counted = inFixings(occupation.accrued, gap);
  const type = `discrete_${occupation.type}`;
  contract.occupation = { type, ...regionOf(occupation), ...terms, counted, fixings };
  return {
    contract,
    schedule,
    decayPerAlpha: gap * (1 - terms.decay),
    note:
      `of ${count} fixings, each one in the region ${words}.` +
      (counted ? ` ${counted} are counted already.` : "") +
      (barrier ? " The barrier is tested at them too." : ""),
  };
}
