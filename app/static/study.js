// Everything that the page shows for one request, gathered in stages from the quickest to the
// slowest. `ask` posts a body to a path.
//
// A study has `series`: the trade, then its twin under the other kind of monitoring, then what it
// is compared with. If the trade is refused, `study` throws. Any other part that is refused is
// kept as a `Failure` in its place, so a contract with no density still has a price.
//
// One request serves any number of spots, but each contract is a solve of its own. So a curve is
// one request, and nothing but the trade's own price is asked for until that has come.

import { Failure } from "./api.js";
import { boundsOf, countsCloses, nameOf } from "./contracts.js";
import { atFixings, fixedName, scheduleOf } from "./fixings.js";
import { densityGrid, spotGrid } from "./grids.js";
import { noteName, noteOf } from "./notes.js";

export const PRICE = "v1/price";

// Stepping through time is slow enough that a chart should not ask for digits that it cannot show.
const STEPPED_CURVE_TOLERANCE = 1e-5;
const MOST_COUPON = 100;

const SENSITIVITIES = {
  step: ["alpha_sensitivity"],
  simple_step: ["alpha_sensitivity"],
  discrete_step: ["decay_sensitivity"],
};

export function withGreeks(request) {
  const further = SENSITIVITIES[request.contract.occupation?.type] ?? [];
  return { ...request, greeks: ["delta", "gamma", "theta", "vega", "rho", ...further] };
}

/** The trade's price and delta, and the series that are still to be priced. */
export async function study(terms, ask) {
  const found = { ...terms, ...(await (terms.isNote ? studyNote : studyOption)(terms, ask)) };
  return { ...found, maturity: found.series[0].point.results[0].maturity };
}

async function studyNote({ request }, ask) {
  const { contract, ...note } = await noteOf(request, ask);
  const own = { ...request, contract };
  const trade = { kind: "trade", name: noteName(), contract, point: await ask(PRICE, own) };
  return { request: own, note, series: [trade] };
}

// The trade is the one on fixings if `preferFixed`, or if only that is priced.
async function studyOption({ request, fixings, preferFixed }, ask) {
  const { contract } = request;
  const priced = async (series) => ({
    ...series,
    kind: "trade",
    point: await ask(PRICE, { ...request, contract: series.contract }),
  });
  const boundsAt = (schedule) => boundsOf(contract).map((bound) => onSchedule(bound, schedule));
  if (countsCloses(contract)) {
    const schedule = await scheduleOf(request, fixings, ask);
    const trade = await priced({ ...atFixings(contract, schedule), name: nameOf(contract) });
    return { series: [trade, ...boundsAt(schedule)] };
  }

  const hasTwin = fixings && (contract.occupation || contract.barrier);
  // Asked first in any case, as its refusals point at the form's own fields.
  const point = await keepRefusal(ask(PRICE, request));
  const excused = preferFixed ? /:(unsupported|not_converged)$/ : /:unsupported$/;
  if (point instanceof Failure && !(hasTwin && excused.test(point.type))) throw point;

  if (hasTwin && (preferFixed || point instanceof Failure)) {
    const schedule = await scheduleOf(request, fixings, ask);
    const twin = { kind: "twin", name: "Continuous", contract, point };
    const trade = await priced(fixedTwin(contract, fixings, schedule));
    return { series: [trade, twin, ...boundsAt(schedule)] };
  }
  const isAlive = point.results[0].maturity > 0;
  const twins = hasTwin && isAlive ? [{ kind: "twin", name: fixedName(fixings) }] : [];
  const trade = { kind: "trade", name: nameOf(contract), contract, point };
  return { series: [trade, ...twins, ...boundsOf(contract)] };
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

/** What stands beside the price: those of the other series, or a note's cash flows. */
export async function addComparisons(found, ask) {
  const { request, note } = found;
  if (note) found.flows = await keepRefusal(ask(PRICE, { ...request, cash_flows: true }));
  const add = async (series) => {
    series.point ??= await keepRefusal(ask(PRICE, { ...request, contract: series.contract }));
  };
  await Promise.all(found.series.filter(({ contract }) => contract).map(add));
}

/** The charts' curves. The twin has none, as it would hide behind the trade. */
export async function addCurves(found, ask) {
  const { request, maturity, note } = found;
  const { model, market } = request;
  const spots = spotGrid(request, maturity, Object.values(note?.levels ?? {}));
  const at = densityGrid(request, maturity);
  const stepped = found.series[0].point.diagnostics.method === "stepping";
  const tolerance = stepped
    ? Math.max(request.tolerance ?? 0, STEPPED_CURVE_TOLERANCE)
    : request.tolerance;
  // A trade that may end early has no density of the final price.
  const hasDensity = !note && !request.contract.exercise;

  const gather = async (series) => {
    const own = { ...request, contract: series.contract, tolerance };
    const ladder = { ...own, market: { ...market, spot: spots } };
    const [gammaCurve, density] = await Promise.all([
      keepRefusal(ask(PRICE, { ...ladder, greeks: ["delta", "gamma"] })),
      hasDensity && keepRefusal(ask(PRICE, { ...own, greeks: [], density: { at } })),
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
  found.curves = { spots, at: hasDensity && at, vols, series, tolerance };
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

/** The `rate`, in percent a year, at which a note is worth its notional. */
export async function addFairCoupon(found, ask) {
  const { request } = found;
  const { pointer, perPercent } = found.note.coupon;
  const between = [0, MOST_COUPON * perPercent];
  const solve = { for: pointer, price: request.contract.notional, between };
  try {
    const { value } = await ask("v1/solve", { ...request, greeks: [], solve });
    found.fairCoupon = { rate: value / perPercent };
  } catch (error) {
    if (!(error instanceof Failure)) throw error;
    const none = `no coupon from 0 to ${MOST_COUPON}% a year makes the note worth its notional`;
    const isOutOfReach = error.errors[0]?.pointer === "/solve/between";
    found.fairCoupon = isOutOfReach ? new Failure(422, error.headline, none) : error;
  }
}

const keepRefusal = (answer) =>
  answer.catch((error) => {
    if (error instanceof Failure && [422, 504].includes(error.status)) return error;
    throw error;
  });
