// Lists, curves and dividends as they are typed. What is no number goes to the service as text,
// and the service says what is wrong with it.

import { parse } from "./numbers.js";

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

export const curveAsText = ({ at, zero_rates }) =>
  at.map((time, index) => `${time}  ${zero_rates[index]}`).join("\n");

export const readDividends = (text) =>
  pairs(text).map(([at, size]) => {
    const percent = size.endsWith("%") && parse(size.slice(0, -1).trim());
    return Number.isFinite(percent) ? { at, fraction: percent / 100 } : { at, amount: parse(size) };
  });
