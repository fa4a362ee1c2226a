// What a click on a late order's cause does, if anything.
let onCause = null;

function unpack(plan) {
  return plan.builds.map(([machine, start, end, parts, number, change, use, pin, lateUntil]) => {
    const changeover = change && { old: change[0], new: change[1], attended: change[2], spans: change[3] };
    const build = { number, row: machine, machine: data.machines[machine], start, end, changeover, use, pin, lateUntil };
    build.parts = parts.map(([copy, index, outlined, angle, x, y, late, ready]) => {
      const [name, length, width, height, outline, stands, room] = copies[copy].order.orientations[index];
      return { ...copies[copy], build, orientation: name, stands, outlined, angle, x, y, late, ready, length, width, height, outline, room };
    });
    build.material = build.parts[0].order.material;
    build.late = sum(build.parts, (part) => part.late > 0);
    return build;
  });
}

const lineColumns = (lineOf) => [
  hasOrders && ["Order", (item) => lineOf(item).order],
  hasCustomers && ["Customer", (item) => lineOf(item).customer],
  [hasOrders ? "Part" : "Order", (item) => lineOf(item).name],
];

// Each line with its last copy. One that is built and waits only for its finishing has none.
function lineEntries() {
  const lines = new Map(data.orders.map((line) => [line, { line, last: null, lateCopies: 0, numbers: new Set() }]));
  for (const part of builds.flatMap((build) => build.parts)) {
    const entry = lines.get(part.order);
    entry.last = entry.last && entry.last.build.end >= part.build.end ? entry.last : part;
    entry.lateCopies += part.late > 0;
    entry.numbers.add(part.build.number);
  }
  return [
    ...[...lines.values()].map((entry) => ({ ...entry, ready: entry.last.ready, late: entry.last.late })),
    ...data.finishing.map((line) => ({ line, last: null, lateCopies: line.lateCopies, numbers: line.builds, ready: line.ready, late: line.late })),
  ];
}

const jumpToLast = ({ last }) => last && jumpTo(last);

function showLines() {
  const hasBuilt = allLines.some((line) => line.counts[0] !== line.quantity || line.counts[1]);
  const counts = (hasBuilt ? ["Ordered", "Built", "Still to build"] : ["Quantity"]).map((title, at) => [title, ({ line }) => line.counts[at], true]);
  showTable("lines", [
    ...lineColumns(({ line }) => line), ...counts, ["Due", ({ line }) => dueMoment(line.due)],
    ["Promised", ({ ready }) => promisedMoment(ready)],
    ["Late by", ({ late }) => (late ? span(late) : ""), true],
    ["Builds", ({ last, numbers }) => ranges([...numbers]) + (last ? "" : " (in finishing)")],
  ], lineEntries(), { action: jumpToLast, first: 8 });
}

function showAnswer(plan) {
  const entries = lineEntries().filter(({ late }) => late > 0).sort((a, b) => b.late - a.late);
  const doomed = entries.map(({ line }) => line).filter((line) => line.unavoidable > 0);
  const ordersIn = (lines) => new Set(lines.map((line) => line.order ?? line)).size;
  const lateOrders = ordersIn(entries.map(({ line }) => line));
  byId("answer").textContent = entries.length
    ? `${amount(lateOrders)} of ${counted(ordersIn(allLines), "order")} ${lateOrders === 1 ? "is" : "are"} late`
    : "Every order is on time";
  byId("totals").textContent = [
    doomed.length ? `${amount(ordersIn(doomed))} of them could not be on time even if built first and alone.` : "",
    `Total tardiness${data.byOrder ? " by order" : ""}${data.weighted ? " (weighted)" : ""} ${span(plan.tardiness)}.`,
    !builds.length ? "Nothing is left to build." : `The last of ${counted(builds.length, "build")} ends ${data.zero ? `${moment(plan.makespan)}, ` : ""}after ${span(plan.makespan)}.`,
    plan.status === "optimal" && builds.length ? "This plan is proven optimal." : "",
    ...plan.packingNotes,
  ].join(" ").trim();
  byId("late-section").hidden = !entries.length;
  showTable("late", [
    ...lineColumns(({ line }) => line),
    ["Late copies", ({ line, lateCopies }) => `${lateCopies} of ${line.quantity ?? line.counts[1]}`, true],
    ["Due", ({ line }) => dueMoment(line.due)],
    ["Promised", ({ ready }) => promisedMoment(ready)],
    ["Late by", ({ late }) => span(late), true],
    ["If built first and alone", ({ line, last }) => (!last ? "built, in finishing" : line.unavoidable ? `still ${span(line.unavoidable)} late` : "on time")],
  ], entries, { action: jumpToLast });
  byId("cause-section").hidden = !plan.causes.length;
  showTable("causes", [["Order", ([order]) => order], ["Late by", ([, late]) => span(late), true], ["Why", ([, , cause]) => cause]], plan.causes,
    { first: 4, action: onCause });
}

function showFound() {
  const wanted = byId("search").value.trim().toLowerCase();
  const found = wanted ? builds.flatMap((build) => build.parts).filter((part) => [part.id, part.order.order, part.order.customer].join(" ").toLowerCase().includes(wanted)) : [];
  redraw.delete("found");
  if (!found.length) return byId("found").replaceChildren(wanted ? "No part, order or customer has that in its name." : "");
  found.sort((a, b) => a.id.length - b.id.length || (a.id < b.id ? -1 : 1));
  showTable("found", [
    ["Part", (part) => part.id], ["Machine", (part) => part.build.machine.id], ["Build", (part) => part.build.number, true],
    ["Due", (part) => dueMoment(part.order.due)], ["Promised", (part) => promisedMoment(part.ready)],
    ["Late by", (part) => (part.late ? span(part.late) : ""), true],
  ], found, { action: jumpTo });
}

function showMachines(plan) {
  const lines = data.machines.map((machine) => ({ machine, own: [] }));
  for (const build of builds) lines[build.row].own.push(build);
  const busy = (own) => sum(own, (build) => build.end - Math.max(0, build.start));
  showTable("machines", [
    ["Machine", ({ machine }) => machine.id],
    ["Builds", ({ own }) => own.length, true],
    ["Parts", ({ own }) => sum(own, (build) => build.parts.length), true],
    ["Busy", ({ own }) => span(busy(own)), true],
    ["Share of the plan", ({ own }) => percent(busy(own) / (plan.makespan || 1)), true],
    ["Plate use", ({ own }) => (own.length ? percent(sum(own, (build) => build.use) / own.length) : ""), true],
    ["Free from", ({ own }) => (own.length ? moment(most(own, (build) => build.end)) : "")],
  ], lines, { first: 30 });
}

function showFloorWork(plan) {
  const changing = builds.filter((build) => build.changeover).sort((a, b) => a.changeover.spans[0][0] - b.changeover.spans[0][0]);
  byId("changeover-section").hidden = !changing.length;
  showTable("changeovers", [
    ["Machine", (build) => build.machine.id], ["From", (build) => build.changeover.old], ["To", (build) => build.changeover.new],
    ["When", (build) => timesOf(build.changeover)], ["For build", (build) => build.number, true],
  ], changing, { action: (build) => showBuild(build, null, true) });
  const [, header, rows] = plan.overloads;
  byId("overload-section").hidden = !rows.length;
  byId("overload-title").textContent = `More work at once than ${counted(data.operators, "operator")} can do`;
  showSheet("overloads", header, rows);
}

function showPlan(index) {
  const plan = data.plans[index];
  redraw.set("pictures", () => {
    if (data.knee !== null) showFront(index);
    if (builds.length) showGantt();
  });
  builds = unpack(plan);
  point = index;
  showAnswer(plan);
  for (const id of ["chart-section", "build-section"]) byId(id).hidden = !builds.length;
  redraw.get("pictures")();
  const first = builds.reduce((one, other) => (other.start < one.start ? other : one), builds[0]);
  if (first) showBuild(builds.find((build) => build.number === shown?.number) ?? first, null, false);
  showFound();
  showLines();
  showMachines(plan);
  showFloorWork(plan);
}

function showAll(facts) {
  load(facts);
  document.title = `${data.name}: build plan`;
  byId("subject").textContent = `${data.name} · ${counted(copies.length, "part")} on ${counted(data.machines.length, "machine")}${data.zero ? ` · from ${moment(0)}` : ""}${data.plans.length > 1 ? "" : ` · plan ${data.plans[0].id}`}`;
  byId("changes-title").hidden = data.isQuote || data.explains || !data.findings.length;
  const notes = (id) => ((id === "news") === Boolean(data.findings.length) ? data.notes : []);
  for (const [id, lines] of [["warnings", data.warnings], ["news", notes("news")], ["notes", notes("notes")], ["reading", data.reading]]) {
    byId(id).replaceChildren(...lines.map((line) => html("p", {}, line)));
    byId(id).hidden = !lines.length;
  }
  byId("reading-section").hidden = !data.reading.length;
  byId("front-section").hidden = byId("punctual").hidden = true;
  redraw.clear();
  showFindings();
  showKeys();
  showPlan(data.knee ?? 0);
}

byId("search").addEventListener("input", showFound);
byId("zoom").addEventListener("input", showGantt);
for (const event of ["beforeprint", "afterprint"]) {
  addEventListener(event, () => {
    printing = event === "beforeprint";
    for (const draw of [...redraw.values()]) draw();
    const alone = document.body.classList.contains("one-sheet");
    const sheets = !printing ? [] : alone ? [shown] : [...builds].sort((a, b) => a.start - b.start);
    byId("sheets").replaceChildren(...sheets.map(sheetOf));
    if (!printing) document.body.classList.remove("one-sheet");
  });
}
byId("print-one").addEventListener("click", () => {
  document.body.classList.add("one-sheet");
  print();
});
byId("print-all").addEventListener("click", () => print());
addEventListener("resize", () => redraw.get("pictures")?.());
