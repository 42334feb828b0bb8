// Lists, curves and dividends as they are typed. What is no number goes to the service as text,
// and the service says what is wrong with it.

import { parse, rounded } from "./numbers.js";

export const readList = (text) => text.split(/[\s,]+/).filter(Boolean).map(parse);

// A line holds a time and a value. A bare comma divides them only where it cannot be a decimal
// mark, so that a decimal comma is refused and never misread.
const AT_A_GAP = /^(.*?),?[\s;]+(.*)$/;
const AT_A_COMMA = /^([^,]*[.-][^,]*|\d+(?=,\d*\.)),(.*)$/;

function pairs(text) {
  const lines = text.split("\n").map((line) => line.trim()).filter(Boolean);
  return lines.map((line) => {
    const [, time = line, value = ""] = line.match(AT_A_GAP) ?? line.match(AT_A_COMMA) ?? [];
    return [parse(time), value];
  });
}

export function readCurve(text) {
  const pillars = pairs(text);
  return { at: pillars.map(([at]) => at), zero_rates: pillars.map(([, rate]) => parse(rate)) };
}

/** A computed curve, to as many places as a person would type: hundredths of a basis point. */
export function tidyCurve({ at, zero_rates }) {
  const tidy = (value) => (typeof value === "number" ? Number(value.toFixed(6)) : value);
  return { at: at.map(tidy), zero_rates: zero_rates.map(tidy) };
}

export const curveAsText = ({ at, zero_rates }) =>
  at.map((time, index) => `${time}  ${zero_rates[index]}`).join("\n");

/** The headers for each field, from lines such as bid=Geld. */
export function readColumns(text) {
  const columns = new Map();
  for (const line of text.split("\n").filter((line) => line.trim())) {
    const [field, ...header] = line.split("=").map((part) => part.trim());
    columns.set(field, [...(columns.get(field) ?? []), header.join("=")]);
  }
  return Object.fromEntries(columns);
}

export const readDividends = (text) =>
  pairs(text).map(([at, size]) => {
    const percent = size.endsWith("%") && parse(size.slice(0, -1).trim());
    if (Number.isFinite(percent)) return { at, fraction: rounded(percent / 100, 12) };
    return { at, amount: parse(size) };
  });
