// Reading, printing and spacing numbers.

const DECIMAL = /^[+-]?(\d+\.?\d*|\.\d+)(e[+-]?\d+)?$/i;

/** A number, or else the text itself, so that the service says what is wrong with it. */
export function parse(text) {
  const plain = text.replace("−", "-");
  return DECIMAL.test(plain) && Number.isFinite(Number(plain)) ? Number(plain) : text;
}

export const clamp = (value, low, high) => Math.min(Math.max(value, low), high);

export const rounded = (value, digits = 6) => Number(value.toPrecision(digits));

export function fixed(value, decimals) {
  const text = value.toFixed(decimals);
  return text.replace("-", Number(text) === 0 ? "" : "−");
}

/**
 * Decimals for five figures of the largest value, but none that `error` puts in doubt.
 * Only prices have an error estimate. Other values lose figures as the `tolerance` is loosened.
 */
export function decimalsFor(values, { error, tolerance = 0 }) {
  const largest = Math.max(0, ...values.map(Math.abs)) || 1;
  const wanted = clamp(4 - Math.floor(Math.log10(largest)), 2, 7);
  const doubt = error ?? 10 * tolerance * Math.max(largest, 0.1);
  return clamp(Math.floor(-Math.log10(2 * doubt)), 0, wanted);
}

/** At most `most` + 1 round numbers, evenly spaced between `low` and `high`. */
export function ticks(low, high, most) {
  const least = (high - low) / most;
  const power = 10 ** Math.floor(Math.log10(least));
  const step = power * [1, 2, 5, 10].find((factor) => factor * power >= least);
  const first = Math.ceil(low / step);
  const length = Math.floor(high / step) - first + 1;
  return Array.from({ length }, (_, index) => rounded((first + index) * step, 12));
}

/** The index of the value that is closest to `target`. */
export function nearest(values, target) {
  const gaps = values.map((value) => Math.abs(value - target));
  return Math.max(gaps.indexOf(Math.min(...gaps)), 0);
}
