// The five charts, and what each takes from a study.

import { Failure } from "./api.js";
import { Chart } from "./chart.js";
import { bands, barriers } from "./contracts.js";
import { byId } from "./dom.js";
import { dateOf, showFlows } from "./flows.js";
import { rounded } from "./numbers.js";
import { plainly } from "./wording.js";

const CHARTS = {
  price: new Chart({ id: "price-chart", title: "Price", subtitle: "against spot", axis: "Spot" }),
  calls: new Chart({
    id: "calls-chart",
    title: "Chance of a call",
    subtitle: "at each observation",
    axis: "At",
    unit: "%",
  }),
  delta: new Chart({ id: "delta-chart", title: "Delta", subtitle: "against spot", axis: "Spot" }),
  gamma: new Chart({ id: "gamma-chart", title: "Gamma", subtitle: "against spot", axis: "Spot" }),
  density: new Chart({
    id: "density-chart",
    title: "Density",
    axis: "At",
    subtitle: "of the final price, weighted by the clause and the barrier",
  }),
  vol: new Chart({
    id: "vol-chart",
    title: "Local vol",
    subtitle: "against price",
    axis: "At",
    unit: "%",
  }),
};
byId("charts").prepend(...Object.values(CHARTS).map(({ element }) => element));
CHARTS.vol.element.before(byId("flows"));

export function showCharts(found) {
  const { request: { market, contract }, curves, note, flows } = found;
  const { spots, at, vols, series, tolerance } = curves;
  const marks = {
    spot: market.spot,
    bands: bands(contract),
    barriers: note ? Object.entries(note.levels) : barriers(contract).map((at) => ["barrier", at]),
    tolerance,
  };
  const show = (chart, grid, drawn) => chart.show({ at: grid, ...marks, ...drawn });
  const column = (answer, name) => answer.results.map((row) => row[name]);

  show(CHARTS.price, spots, {
    ...linesOf(series, "curve", (answer) => ({
      values: column(answer, "price"),
      errors: column(answer, "error_estimate"),
    })),
    floating: Boolean(note),
  });
  show(
    CHARTS.delta,
    spots,
    linesOf(series, "curve", (answer) => ({ values: column(answer, "delta") })),
  );
  show(
    CHARTS.gamma,
    spots,
    linesOf(series, "gammaCurve", (answer) => ({ values: column(answer, "gamma") })),
  );
  CHARTS.density.element.hidden = !at;
  const weights = (answer) => ({ values: answer.density[0].values });
  show(CHARTS.density, at, linesOf(at ? series : [], "density", weights));
  showCalls((contract.autocall ?? contract.issuer_call) && flows?.cash_flows?.[0].observations);
  showFlows(found);
  show(CHARTS.vol, spots, {
    ...linesOf(named(vols), "vol", ({ values }) => ({ values: values.map((vol) => 100 * vol) })),
    tolerance: 0,
  });
}

function showCalls(observations) {
  CHARTS.calls.element.hidden = !observations;
  if (!observations) return CHARTS.calls.show({ lines: [] });
  const values = observations.map(({ call_probability }) => 100 * call_probability);
  CHARTS.calls.show({
    at: observations.map((_, index) => index),
    labels: observations.map(dateOf),
    lines: [{ kind: "trade", name: "Called", values }],
    spot: values.indexOf(Math.max(...values)),
    tolerance: 1e-5,
  });
}

export function clearCharts() {
  byId("flows").hidden = true;
  for (const chart of Object.values(CHARTS)) chart.show({ lines: [] });
}

// A line for each series that has this part, and the reason for each that has not.
function linesOf(series, part, read) {
  const refused = series.filter((each) => each[part] instanceof Failure);
  const reasons = new Set(refused.map((each) => each[part].reason));
  const names = (reason) =>
    refused.filter((each) => each[part].reason === reason).map(({ name }) => name);
  return {
    lines: series
      .filter((each) => !refused.includes(each))
      .map(({ kind, name, [part]: answer }) => ({ kind, name, ...read(answer) })),
    note: [...reasons]
      .map((reason) => `${names(reason).join(", ")} not drawn: ${plainly(reason)}.`)
      .join(" "),
  };
}

function named([now, last]) {
  if (!last) return [{ kind: "trade", name: modelName(now), vol: now }];
  return [
    { kind: "trade", name: "Now", vol: now },
    { kind: "vanilla", name: "At maturity", vol: last },
  ];
}

function modelName({ model = {} }) {
  if (model.delta) return `Model (δ = ${rounded(model.delta)})`;
  return model.c ? `Model (c = ${rounded(model.c)})` : "Model";
}
