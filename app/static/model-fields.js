// What the form asks of each model. fields.js explains a field's parts.

import { readList } from "./lists.js";

const CURVED = ["cev", "bessel_k", "confluent_u", "uou"];
const PRICE = { unit: "price" };
const SIDES = { down: "Down", up: "Up" };

// Each model has fields of its own, which start at the paper's values.
const PARAMETERS = {
  cev: { beta: { label: "Elasticity β", value: "-2" } },
  bessel_k: {
    mu: { label: "Index μ", value: "0.5" },
    gamma0: { label: "Drift γ₀", value: "2.2" },
    rho: { label: "Parameter ρ", value: "0.00001" },
    upper_level: { label: "Killed at price", blank: "none", ...PRICE },
    skew: { label: "Skew", options: SIDES },
  },
  confluent_u: {
    mu: { label: "Index μ", value: "0.5" },
    nu: { label: "Diffusion ν", value: "1.41421356" },
    gamma1: { label: "Reversion γ₁", value: "0.1" },
    rho: { label: "Parameter ρ", value: "0.01" },
    skew: { label: "Skew", options: SIDES },
  },
  uou: {
    nu: { label: "Diffusion ν", value: "2" },
    gamma1: { label: "Reversion γ₁", value: "0.2" },
    rho: { label: "Parameter ρ", value: "0.001" },
    skew: { label: "Skew", options: SIDES, value: "up" },
  },
  local_vol: {
    spots: { label: "Prices", value: "60 80 100 120 150", read: readList, wide: true, ...PRICE },
    vols: {
      label: "Local vols", value: "0.42 0.32 0.25 0.22 0.24", read: readList, wide: true,
      unit: "a year",
    },
  },
};

export const model = [
  {
    id: "model", label: "Local vol", pointer: "/model/type", wide: true,
    options: {
      cev: "CEV", black_scholes: "Black–Scholes", bessel_k: "Bessel-K",
      confluent_u: "Confluent-U", uou: "UOU", local_vol: "Your own local vol curve",
      surface: "Surface fitted to a chain",
    },
  },
  {
    id: "vol", label: "Vol", pointer: "/model/vol", value: "0.25", unit: "a year", percent: true,
    when: { model: ["black_scholes", ...CURVED] },
  },
  {
    id: "reference_spot", label: "At price", pointer: "/model/reference_spot", blank: "the spot",
    follows: "spot", ...PRICE, when: { model: CURVED },
  },
  ...Object.entries(PARAMETERS).flatMap(([type, parameters]) =>
    Object.entries(parameters).map(([name, field]) => ({
      ...field, id: `${type}-${name}`, pointer: `/model/${name}`, when: { model: [type] },
    })),
  ),
];
