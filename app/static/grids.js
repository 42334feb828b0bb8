// The prices at which curves are sampled, and the values through which sliders step.

import { levels } from "./contracts.js";
import { clamp, nearest, rounded, ticks } from "./numbers.js";

const ALPHAS = [
  0, 0.1, 0.2, 0.3, 0.5, 0.75, 1, 1.5, 2, 2.5, 3, 4, 5, 6, 7, 8, 10, 12, 15, 20, 25, 30, 40, 50, 75,
  100, 150, 250, 500, 1000,
];

/** Some standard deviations either side of the spot, and at least `least` in ln S. */
function span({ model, market: { spot } }, maturity, deviations, least) {
  const curve = model.periods?.at(-1).model ?? model;
  const vol = curve.vol ?? curve.vols[nearest(curve.spots, spot)];
  const width = clamp(deviations * vol * Math.sqrt(maturity), least, 1);
  return [spot * Math.max(1 - width, 0.05), spot * (1 + width)];
}

// A pair of points astride each level keeps a jump from being drawn as a slope.
function sample({ model, market, contract }, maturity, [low, high], further = []) {
  const jumps = levels(maturity === 0 ? contract : { ...contract, strike: undefined });
  const isInside = (level) => low < level && level < high;
  const marks = [...jumps, ...further, model.upper_level].filter(isInside);
  const astride = marks.flatMap((level) => [level * (1 - 1e-5), level * (1 + 1e-5)]);
  const even = ticks(low, high, 120).filter((price) => !marks.includes(price));
  return [...new Set([...even, ...astride, market.spot])].sort((a, b) => a - b);
}

/** Spots for the price, Greek and vol charts. They reach any level that is not far away. */
export function spotGrid(request, maturity, further = []) {
  const { spot } = request.market;
  const [low, high] = span(request, maturity, 2, 0.1);
  const all = [...levels(request.contract), ...further];
  const near = all.filter((level) => spot / 3 < level && level < 3 * spot);
  const reach = near.flatMap((level) =>
    level < low ? 0.95 * level : level > high ? 1.05 * level : [],
  );
  return sample(request, maturity, [Math.min(low, ...reach), Math.max(high, ...reach)], further);
}

export const densityGrid = (request, maturity) =>
  sample(request, maturity, span(request, maturity, 3.25, 0.002));

export function sliderStops(request, maturity) {
  return {
    level: ticks(...span(request, maturity, 2, 0.1), 160),
    alpha: ALPHAS,
    closes: ticks(0, 30, 30),
    coupon: ticks(0, 40, 200),
    percent: ticks(40, 130, 90),
    window: ticks(0, rounded(maturity) || 1, 100),
  };
}
