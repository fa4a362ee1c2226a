function showFront(chosen) {
  const { plans } = data;
  const [first, last] = [plans[0], plans.at(-1)];
  byId("front-section").hidden = false;
  byId("front-help").textContent = plans.length === 1
    ? "The objectives do not conflict here: one plan is the best found for both."
    : `This is point ${chosen} of the points 0 to ${plans.length - 1}. Click a point to see its plan: those on the left finish sooner, those lower down are more punctual.`;
  const punctual = last.tardiness === 0 && chosen < plans.length - 1;
  byId("punctual").hidden = !punctual;
  byId("punctual").replaceChildren(`A plan with no late order exists: point ${plans.length - 1}, which ends ${moment(last.makespan)}. `,
    clickable(html("button", {}, "Show it"), () => showPlan(plans.length - 1)));
  if (plans.length === 1) return;
  const width = roomFor("front");
  const x = (time) => 80 + ((width - 125) * (time - first.makespan)) / (last.makespan - first.makespan);
  const y = (late) => 230 - (200 * (late - last.tardiness)) / (first.tardiness - last.tardiness);
  const chart = svg("svg", { viewBox: `0 0 ${width} 285` },
    svg("text", { x: 0, y: 12 }, `total tardiness (${data.time})`),
    svg("text", { x: width / 2, y: 280, "text-anchor": "middle" }, `makespan (${data.time})`));
  for (const time of roundTicks(first.makespan, last.makespan, width / 110)) {
    chart.append(svg("line", { class: "grid", x1: x(time), x2: x(time), y1: 20, y2: 245 }), svg("text", { x: x(time), y: 260, "text-anchor": "middle" }, amount(time)));
  }
  for (const late of roundTicks(last.tardiness, first.tardiness, 6)) {
    chart.append(svg("line", { class: "grid", x1: 65, x2: width - 30, y1: y(late), y2: y(late) }), svg("text", { x: 58, y: y(late) + 4, "text-anchor": "end" }, amount(late)));
  }
  chart.append(svg("path", { class: "steps", d: `M${x(first.makespan)} ${y(first.tardiness)}${plans.map((plan) => `H${x(plan.makespan)}V${y(plan.tardiness)}`).join("")}` }));
  let numbered = 0;
  plans.forEach((plan, index) => {
    const place = { cx: x(plan.makespan), cy: y(plan.tardiness), r: index === chosen ? 7 : 5 };
    const title = svg("title", {}, `Point ${index}: makespan ${span(plan.makespan)}, tardiness ${span(plan.tardiness)}`);
    chart.append(clickable(svg("circle", { ...place, role: "button", class: `point ${index === chosen ? "chosen" : ""}` }, title), () => showPlan(index)));
    // A number needs room, unless its point is special.
    const special = [0, plans.length - 1, chosen, data.knee].includes(index);
    const clear = (other) => Math.abs(x(plans[other].makespan) - place.cx) > 20 || Math.abs(y(plans[other].tardiness) - place.cy) > 12;
    if (special || [numbered, plans.length - 1, chosen, data.knee].every(clear)) {
      chart.append(svg("text", { class: "point-number", x: place.cx + 7, y: place.cy - 8 }, `${index}${index === data.knee ? " knee" : ""}`));
      numbered = index;
    }
  });
  byId("front").replaceChildren(chart);
}
