// Everything that the page shows for one request, gathered in stages from the quickest to the
// slowest. `ask` posts a body to a path.
//
// A study has `series`: the trade, then its twin under the other kind of monitoring, then the
// vanilla and the knock-out. If the trade is refused, `study` throws. Any other part that is
// refused is kept as a `Failure` in its place, so a contract with no density still has a price.

import { Failure } from "./api.js";
import { boundsOf, nameOf } from "./contracts.js";
import { atFixings, fixedName, scheduleOf } from "./fixings.js";
import { densityGrid, spotGrid } from "./grids.js";

export const PRICE = "v1/price";

// Stepping through time is slow enough that a chart should not ask for digits that it cannot show.
const STEPPED_CURVE_TOLERANCE = 1e-5;

const SENSITIVITIES = {
  step: ["alpha_sensitivity"],
  simple_step: ["alpha_sensitivity"],
  discrete_step: ["decay_sensitivity"],
};

export function withGreeks(request) {
  const further = SENSITIVITIES[request.contract.occupation?.type] ?? [];
  return { ...request, greeks: ["delta", "gamma", "theta", "vega", "rho", ...further] };
}

/** Prices and deltas. The trade is the fixed one if `preferFixed`, or if only that is priced. */
export async function study({ request, fixings, preferFixed }, ask) {
  const { contract } = request;
  const hasTwin = fixings && (contract.occupation || contract.barrier);
  // Asked first in any case, as its refusals point at the form's own fields.
  const point = await keepRefusal(ask(PRICE, request));
  const excused = preferFixed ? /:(unsupported|not_converged)$/ : /:unsupported$/;
  if (point instanceof Failure && !(hasTwin && excused.test(point.type))) throw point;

  const continuous = { name: nameOf(contract), contract, point };
  const maturity = point.results?.[0].maturity;
  let series = [{ ...continuous, kind: "trade" }];
  let bounds = boundsOf(contract);
  if (hasTwin && (preferFixed || point instanceof Failure)) {
    const schedule = await scheduleOf(request, fixings, ask);
    const fixed = fixedTwin(contract, fixings, schedule);
    fixed.point = await ask(PRICE, { ...request, contract: fixed.contract });
    series = [
      { ...fixed, kind: "trade" },
      { ...continuous, kind: "twin", name: "Continuous" },
    ];
    bounds = bounds.map((bound) => onSchedule(bound, schedule));
  } else if (hasTwin && maturity > 0) {
    series.push({ kind: "twin", name: fixedName(fixings) });
  }
  const priced = async (bound) => ({
    ...bound,
    point: await keepRefusal(ask(PRICE, { ...request, contract: bound.contract })),
  });
  series.push(...(await Promise.all(bounds.map(priced))));
  return { request, fixings, maturity: series[0].point.results[0].maturity, series };
}

function fixedTwin(contract, fixings, schedule) {
  const [name, fixed] = [fixedName(fixings), atFixings(contract, schedule)];
  return { ...fixed, name, note: `${name}: ${fixed.note}` };
}

const onSchedule = ({ contract, note, ...bound }, schedule) => ({
  ...bound,
  contract: atFixings(contract, schedule).contract,
  note: note?.replace("trading", "a fixing"),
});

/** The charts' curves. The twin has none, as it would hide behind the trade. */
export async function addCurves(found, ask) {
  const { request, maturity } = found;
  const { model, market } = request;
  const [spots, at] = [spotGrid(request, maturity), densityGrid(request, maturity)];
  const stepped = found.series[0].point.diagnostics.method === "stepping";
  const tolerance = stepped
    ? Math.max(request.tolerance ?? 0, STEPPED_CURVE_TOLERANCE)
    : request.tolerance;

  const gather = async (series) => {
    const own = { ...request, contract: series.contract, tolerance };
    const ladder = { ...own, market: { ...market, spot: spots } };
    const [gammaCurve, density] = await Promise.all([
      keepRefusal(ask(PRICE, { ...ladder, greeks: ["delta", "gamma"] })),
      keepRefusal(ask(PRICE, { ...own, greeks: [], density: { at } })),
    ]);
    const retry = gammaCurve instanceof Failure && gammaCurve.status === 422;
    const curve = retry ? await keepRefusal(ask(PRICE, ladder)) : gammaCurve;
    return { ...series, curve, gammaCurve, density };
  };
  const volAt = (time) => keepRefusal(ask("v1/local-vol", { model, market, at: spots, time }));
  const times = model.periods ? [undefined, maturity * (1 - 1e-6)] : [undefined];
  const [vols, series] = await Promise.all([
    Promise.all(times.map(volAt)),
    Promise.all(found.series.filter(({ kind }) => kind !== "twin").map(gather)),
  ]);
  return { ...found, curves: { spots, at, vols, series, tolerance } };
}

/**
 * What a series still lacks: its other Greeks, and for a fixed twin its price too. These can take
 * many times as long, so they follow when the reader pauses. `update` hears of each as it comes.
 */
export async function complete(series, { request, fixings }, ask, update) {
  const learn = (news) => update(Object.assign(series, news));
  const own = () => ({ ...request, contract: series.contract });
  try {
    if (!series.point) {
      const fixed = fixedTwin(request.contract, fixings, await scheduleOf(request, fixings, ask));
      learn({ ...fixed, point: await ask(PRICE, { ...request, contract: fixed.contract }) });
    }
    const refused = series.point instanceof Failure;
    learn({ greeks: refused ? series.point : await ask(PRICE, withGreeks(own())) });
  } catch (error) {
    if (!(error instanceof Failure)) throw error;
    learn({ point: series.point ?? error, greeks: error });
  }
}

const keepRefusal = (answer) =>
  answer.catch((error) => {
    if (error instanceof Failure && [422, 504].includes(error.status)) return error;
    throw error;
  });
