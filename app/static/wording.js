// The service's messages, with the names of its fields put into the page's own words.

const WORDS = {
  discrete_delayed_barrier: "Parisian on closes in total",
  discrete_parisian: "Parisian on closes in a row",
  discrete_simple_step: "linear step on closes",
  discrete_step: "step on closes",
  discrete_range_accrual: "range accrual on closes",
  delayed_barrier: "Parisian",
  simple_step: "linear step",
  on_default: "“If the price hits 0”",
  payoff_at_zero: "“Payoff at 0”",
  knock_in: "knock-in",
  reference_spot: "“At price”",
};

// Text in quotes may be the reader's own, so it is changed only if it is one of the names above.
const NAME = /'([^' ]*)'|"([^" ]*)"|\b(?:(?:contract|market|model)\.)?([a-z]+(?:[_.][a-z]{2,})*)/g;

export const plainly = (message) =>
  message.replace(NAME, (whole, single, double, name) => {
    const known = single ?? double ?? name;
    if (Object.hasOwn(WORDS, known)) return WORDS[known];
    return name?.replace(/[_.]/g, " ") ?? whole;
  });

// The chain's reader and the fit give their advice as options of the command line.
const ADVICE = [
  [/--column (?:'([^']*)'|(\S*[^\s,.;]))/g, "“$1$2” under Columns"],
  [/with --expiry DATE/g, "under Expiry"],
  [/--expiry( DATE)?/g, "the Expiry"],
  [/--root/g, "Root"],
  [/set style to american/g, "say that they are"],
  [/\bvaluation_date\b/g, "the valuation date"],
];

export const aboutChains = (message) =>
  ADVICE.reduce((text, [option, words]) => text.replace(option, words), message);
