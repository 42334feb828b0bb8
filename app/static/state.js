// What the reader has set up: the form and any fitted surface, kept in step with the address.

import { flush, readAddress, writeAddress } from "./address.js";
import { Failure } from "./api.js";
import { pack, unpack } from "./bytes.js";
import { timesOf } from "./fixings.js";
import { getValues, readForm, setValues, text } from "./form.js";
import { curveAsText } from "./lists.js";
import { forLink } from "./surface.js";

// Fits by their packed form. One made in this visit is whole here, however much a link leaves out.
const fits = new Map();
let packedFit;
let damage = [];

export const fitInUse = () => (text("model") === "surface" ? fits.get(packedFit) : undefined);

/** The `request`, and the `fixings` that it still lacks. A note's contract has only its term. */
export function readTerms() {
  const { fixings, ...request } = readForm();
  request.model = fitInUse()?.model ?? request.model;
  const isNote = text("view") === "note";
  if (text("exercise") && ["call", "put"].includes(request.contract.payoff)) {
    request.contract.exercise = timesOf(request.contract, text("exercise"));
  }
  return { request, fixings, isNote, fit: fitInUse(), preferFixed: text("lead") === "fixed" };
}

/** Throws if what the page holds is not what the reader or the link asked for. */
export function checkState() {
  if (damage.length) {
    const detail = `It may have been cut short. These could not be read: ${damage.join(", ")}.`;
    throw new Failure(422, "This link is damaged", detail);
  }
  if (text("model") === "surface" && !fitInUse()) {
    const advice = "Under Option chain, paste or drop a chain, or load the example.";
    throw new Failure(422, "There is no surface yet", advice);
  }
}

export function save() {
  damage = [];
  writeAddress({ ...getValues(), ...(fitInUse() && { fit: packedFit }) });
}

export async function restore() {
  const { fit } = readAddress();
  if (fit && !fits.has(fit)) fits.set(fit, await unpack(fit).catch(() => undefined));
  // Read again, as the reader may have gone further back meanwhile.
  const values = readAddress();
  packedFit = values.fit ?? packedFit;
  damage = setValues(values);
  if (values.model === "surface" && !fits.get(values.fit)) {
    packedFit = undefined;
    if (values.fit) damage.push("the fitted surface");
  }
}

/** Price on this fit from now on. Forwards that it took from `parity` become the yield curve. */
export async function adopt(fit, parity) {
  const packed = await pack(forLink(fit));
  flush();
  fits.set((packedFit = packed), fit);
  const yields = fit.market.dividend_yield;
  const implied = parity && yields?.at && { yields: curveAsText(yields) };
  setValues({ ...getValues(), ...implied, model: "surface" });
  save();
  flush();
}
