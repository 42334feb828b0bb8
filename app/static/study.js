// Everything that the page shows for one request, gathered from the API.

import { Failure } from "./api.js";
import { hasAlpha, seriesFor } from "./contracts.js";
import { densityGrid, spotGrid } from "./grids.js";

export const PRICE = "v1/price";

export function withGreeks(request) {
  const greeks = ["delta", "gamma", "theta", "vega", "rho"];
  if (hasAlpha(request.contract)) greeks.push("alpha_sensitivity");
  return { ...request, greeks };
}

/**
 * Price and delta, and the curves. `ask` posts a body to a path.
 *
 * If the trade itself is refused, this throws. Any other part that is refused is kept as a
 * `Failure` in its place, so that a contract with no density still has a price.
 */
export async function study(request, ask) {
  const { maturity } = (await ask(PRICE, request)).results[0];
  const spots = spotGrid(request, maturity);
  const at = densityGrid(request, maturity);
  const { model, market } = request;

  const gather = async (series) => {
    const own = { ...request, contract: series.contract };
    const [point, curve, density] = await Promise.all(
      [
        ask(PRICE, own),
        ask(PRICE, { ...own, market: { ...market, spot: spots } }),
        ask(PRICE, { ...own, greeks: [], density: { at } }),
      ].map(keepRefusal),
    );
    return { ...series, request: own, point, curve, density };
  };
  const [vol, ...series] = await Promise.all([
    keepRefusal(ask("v1/local-vol", { model, market, at: spots })),
    ...seriesFor(request.contract).map(gather),
  ]);
  return { request, maturity, spots, at, vol, series };
}

/** The other Greeks. They can take many times as long, so they follow when the reader pauses. */
export async function addGreeks(found, ask) {
  const add = async (series) => ({
    ...series,
    greeks: await keepRefusal(ask(PRICE, withGreeks(series.request))),
  });
  return { ...found, series: await Promise.all(found.series.map(add)) };
}

const keepRefusal = (answer) =>
  answer.catch((error) => {
    if (error instanceof Failure && [422, 504].includes(error.status)) return error;
    throw error;
  });
