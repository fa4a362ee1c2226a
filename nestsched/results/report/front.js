// The plans between the most punctual and the shortest, or the cheapest.
import { button, byId, clickable, roomFor, svg } from "./dom.js";
import { data, point } from "./store.js";
import { amount, moment, money, span, tardinessText } from "./words.js";

function roundTicks(low, high, count) {
  const rough = (high - low) / count || 1;
  const power = 10 ** Math.floor(Math.log10(rough));
  const step = power * [1, 2, 5, 10].find((factor) => factor * power >= rough);
  const first = Math.ceil(low / step);
  return Array.from({ length: Math.floor(high / step) - first + 1 }, (_, n) => (first + n) * step + 0);
}

function rangeOf(plans, name) {
  const values = plans.map((plan) => plan[name]);
  const [low, high] = [Math.min(...values), Math.max(...values)];
  return { low, high, share: (value) => (value - low) / (high - low || 1) };
}

function drawFront(onChoice) {
  const { plans, inForce, against } = data;
  const isOfCost = against === "cost";
  const [spans, lates] = [against, "tardiness"].map((name) => rangeOf([...plans, inForce ?? plans[0]], name));
  const width = roomFor("front");
  const x = (time) => 80 + (width - 125) * spans.share(time);
  const y = (late) => 230 - 200 * lates.share(late);
  const chart = svg("svg", { viewBox: `0 0 ${width} 285` }, [
    svg("text", { x: 0, y: 12 }, `total tardiness (${data.weighted ? "weighted " : ""}${data.time})`),
    svg("text", { x: width / 2, y: 280, "text-anchor": "middle" }, isOfCost ? "cost" : `makespan (${data.time})`),
  ]);
  for (const time of roundTicks(spans.low, spans.high, width / 110)) {
    chart.append(svg("line", { class: "grid", x1: x(time), x2: x(time), y1: 20, y2: 245 }));
    chart.append(svg("text", { x: x(time), y: 260, "text-anchor": "middle" }, amount(time)));
  }
  for (const late of roundTicks(lates.low, lates.high, 6)) {
    chart.append(svg("line", { class: "grid", x1: 65, x2: width - 30, y1: y(late), y2: y(late) }));
    chart.append(svg("text", { x: 58, y: y(late) + 4, "text-anchor": "end" }, amount(late)));
  }
  const steps = plans.map((plan) => `H${x(plan[against])}V${y(plan.tardiness)}`).join("");
  chart.append(svg("path", { class: "steps", d: `M${x(plans[0][against])} ${y(plans[0].tardiness)}${steps}` }));
  if (inForce) {
    const [across, down] = [x(inForce[against]), y(inForce.tardiness)];
    chart.append(svg("path", { class: "in-force", d: `M${across} ${down - 11}l11 11l-11 11l-11 -11z` }));
    const side = across > width / 2 ? { x: across - 13, "text-anchor": "end" } : { x: across + 13 };
    chart.append(svg("text", { ...side, y: down + 15 }, "the plan in force"));
  }
  let numbered = 0;
  plans.forEach((plan, index) => {
    const place = { cx: x(plan[against]), cy: y(plan.tardiness), r: index === point ? 7 : 5 };
    const title = svg(
      "title",
      {},
      `Point ${index}: ${against} ${(isOfCost ? money : span)(plan[against])}, tardiness ${tardinessText(plan.tardiness)}`,
    );
    const look = { ...place, role: "button", class: `point ${index === point ? "chosen" : ""}` };
    chart.append(clickable(svg("circle", look, title), () => onChoice(index)));
    // A number needs room, unless its point is special.
    const isClearOf = (other) =>
      Math.abs(x(plans[other][against]) - place.cx) > 20 || Math.abs(y(plans[other].tardiness) - place.cy) > 12;
    const special = [plans.length - 1, point, data.knee];
    if ([0, ...special].includes(index) || [numbered, ...special].every(isClearOf)) {
      const label = `${index}${index === data.knee ? " knee" : ""}`;
      chart.append(svg("text", { class: "point-number", x: place.cx + 7, y: place.cy - 8 }, label));
      numbered = index;
    }
  });
  return chart;
}

export function showFront(onChoice) {
  const last = data.plans.length - 1;
  byId("front-section").hidden = false;
  byId("front-help").textContent = last
    ? `This is point ${point} of the points 0 to ${last}. Click a point to see its plan: those on the left ${data.against === "cost" ? "cost less" : "finish sooner"}, those lower down are more punctual.`
    : "The objectives do not conflict here: one plan is the best found for both.";
  byId("punctual").hidden = data.plans[last].tardiness > 0 || point === last;
  byId("punctual").replaceChildren(
    `A plan with no late order exists: point ${last}, which ends ${moment(data.plans[last].makespan)}. `,
    button("Show it", () => onChoice(last)),
  );
  byId("front").replaceChildren(last || data.inForce ? drawFront(onChoice) : "");
}
