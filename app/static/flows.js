// What a structurer asks of a note: its fair coupon, its life, and what it pays at each date.

import { Failure } from "./api.js";
import { byId, html } from "./dom.js";
import { edit } from "./form.js";
import { fixed, rounded } from "./numbers.js";

const percent = (chance) => `${fixed(100 * chance, 1)}%`;

/** An observation's date, or its years from now. */
export const dateOf = ({ at, date }) => date?.slice(0, 10) ?? rounded(at, 3);

/** The figures under a note's price. */
export function noteFigures({ request, fairCoupon, flows }) {
  const [life, rate] = [flows?.cash_flows?.[0], fairCoupon?.rate];
  const figure = (name, known, value, ...more) => {
    const shown = !known ? "…" : known instanceof Failure ? "n/a" : value();
    return html("div", {}, html("dt", {}, name), html("dd", {}, html("b", {}, shown), ...more));
  };
  return html(
    "dl",
    { class: "figures" },
    figure("Fair coupon", fairCoupon, () => `${fixed(rate, 2)}%`, ...useButton(rate)),
    figure("Expected life", flows, () => `${fixed(life.expected_life, 2)} years`),
    request.contract.knock_in
      ? figure("Ends knocked in", flows, () => percent(life.knock_in_probability))
      : "",
  );
}

function useButton(rate) {
  if (rate === undefined) return [];
  const attributes = { type: "button", class: "small", "aria-label": "Use the fair coupon" };
  const button = html("button", attributes, "Use");
  button.addEventListener("click", () => {
    edit({ coupon: rate.toFixed(2) });
    byId("coupon-slider").focus();
  });
  return [button];
}

export function showFlows({ flows, request }) {
  const observations = flows?.cash_flows?.[0].observations;
  byId("flows").hidden = !observations;
  if (!observations) return;
  const decimals = Math.max(5 - Math.floor(Math.log10(request.contract.notional)), 0);
  const amounts = ["coupon", "redemption", "present_value"];
  const line = (head, row) =>
    html(
      "tr",
      {},
      html("th", { scope: "row" }, head),
      html("td", {}, percent(row("call_probability"))),
      ...amounts.map((name) => html("td", {}, fixed(row(name), decimals))),
    );
  const total = (name) => observations.reduce((sum, each) => sum + each[name], 0);
  const when = request.contract.expiry ? "Date" : "Years";
  const heads = [when, "Called", "Coupon", "Redemption", "Present value"];
  byId("flows")
    .querySelector("table")
    .replaceChildren(
      html("thead", {}, html("tr", {}, ...heads.map((head) => html("th", { scope: "col" }, head)))),
      html("tbody", {}, ...observations.map((each) => line(dateOf(each), (name) => each[name]))),
      html("tfoot", {}, line("Total", total)),
    );
}
