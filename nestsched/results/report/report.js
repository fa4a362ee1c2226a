"use strict";
const data = JSON.parse(document.getElementById("data").textContent);
const FIRST_ROWS = 12;
const WIDTH = 1100;
const byId = (id) => document.getElementById(id);
const copies = data.orders.flatMap((order) =>
  Array.from({ length: order.quantity }, (_, n) => ({ order, id: order.quantity > 1 ? `${order.id}#${n + 1}` : order.id })));
let builds = [];
let printing = false;
const redraw = new Map();

// Strings among the children become text nodes, never markup.
function fill(node, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) node.setAttribute(name, value);
  for (const child of children.flat()) node.append(child);
  return node;
}
const html = (tag, attributes, ...children) => fill(document.createElement(tag), attributes, children);
const svg = (tag, attributes, ...children) => fill(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);

function clickable(node, action) {
  node.setAttribute("tabindex", "0");
  node.addEventListener("click", action);
  node.addEventListener("keydown", (event) => event.key === "Enter" && action());
  return node;
}

const decimals = new Intl.NumberFormat("en", { maximumFractionDigits: 2 });
const digits = new Intl.NumberFormat("en", { maximumSignificantDigits: 3 });
const amount = (value) => (Math.abs(value) < 1 ? digits : decimals).format(value);
const span = (value) => `${amount(value)} ${data.time}`;
const percent = (share) => `${Math.round(100 * share)}%`;
const counted = (count, noun) => `${amount(count)} ${noun}${count === 1 ? "" : "s"}`;
const sum = (items, value) => items.reduce((total, item) => total + value(item), 0);
const most = (items, value) => items.reduce((best, item) => Math.max(best, value(item)), 0);

// The shop's clock is handled as UTC, so that the reader's time zone changes nothing.
const zero = data.zero && Date.parse(`${data.zero}Z`);
function moment(time) {
  if (time === null) return "";
  const date = new Date(Math.ceil(Math.round(zero / 1000 + time * data.seconds) / 60) * 60000);
  if (!data.zero || Number.isNaN(date.getTime())) return span(time);
  return `${date.toUTCString().slice(0, 3)} ${date.toISOString().slice(0, 16).replace("T", " ")}`;
}
// The end of a day reads better as 24:00 than as the next day's 00:00.
function dueMoment(time) {
  const text = moment(time);
  return data.zero && text.endsWith(" 00:00") ? moment(time - 60 / data.seconds).replace("23:59", "24:00") : text;
}

// A column is [title, cell, is a number]. Long tables start short, and print in full.
function showTable(id, columns, items, { action, marked, first = FIRST_ROWS, all = false } = {}) {
  const again = (whole) => showTable(id, columns, items, { action, marked, first, all: whole });
  redraw.set(id, () => again(all));
  const kind = (column) => ({ class: column[2] ? "number" : "" });
  const rows = (all || printing ? items : items.slice(0, first)).map((item) => {
    const row = html("tr", { class: `${action ? "link" : ""} ${item === marked ? "marked" : ""}` },
      columns.map((column) => html("td", kind(column), String(column[1](item) ?? ""))));
    return action ? clickable(row, () => action(item)) : row;
  });
  const head = html("thead", {}, html("tr", {}, columns.map((column) => html("th", kind(column), column[0]))));
  byId(id).replaceChildren(html("table", {}, head, html("tbody", {}, rows)));
  if (rows.length < items.length) {
    const button = html("button", {}, `Show all ${amount(items.length)}`);
    button.addEventListener("click", () => again(true));
    byId(id).append(button);
  }
}

function unpack(plan) {
  return plan.builds.map(([machine, start, end, parts], index) => {
    const build = { number: index + 1, row: machine, machine: data.machines[machine], start, end };
    build.parts = parts.map(([copy, way, turned, x, y, late]) => {
      const [name, length, width, height] = copies[copy].order.ways[way];
      return { ...copies[copy], build, way: name, turned, x, y, late, height, along: turned ? width : length, across: turned ? length : width };
    });
    build.late = sum(build.parts, (part) => part.late > 0);
    build.use = sum(build.parts, (part) => part.along * part.across) / (build.machine.length * build.machine.width);
    return build;
  });
}

function showAnswer(plan) {
  const late = new Map();
  for (const part of builds.flatMap((build) => build.parts).filter((part) => part.late > 0)) {
    const entry = late.get(part.order) ?? { count: 0, worst: part };
    late.set(part.order, { count: entry.count + 1, worst: part.late > entry.worst.late ? part : entry.worst });
  }
  const entries = [...late.values()].sort((a, b) => b.worst.late - a.worst.late);
  const hopeless = sum(entries, (entry) => entry.worst.order.unavoidable > 0);
  byId("answer").textContent = entries.length
    ? `${amount(entries.length)} of ${counted(data.orders.length, "order")} ${entries.length === 1 ? "is" : "are"} late`
    : "Every order is on time";
  byId("totals").textContent = [
    hopeless ? `${amount(hopeless)} of them could not be on time even if built first and alone.` : "",
    `Total tardiness${data.weighted ? " (weighted)" : ""} ${span(plan.tardiness)}.`,
    `The last of ${counted(builds.length, "build")} ends ${data.zero ? `${moment(plan.makespan)}, ` : ""}after ${span(plan.makespan)}.`,
    plan.status === "optimal" ? "This plan is proven optimal." : "",
    plan.nested ? "" : "Parts are not nested: only the area of each plate is respected.",
  ].join(" ").trim();
  byId("notes").textContent = data.notes.join(" ");
  byId("notes").hidden = !data.notes.length;
  byId("late-section").hidden = !entries.length;
  showTable("late", [
    ["Order", ({ worst }) => worst.order.id],
    ["Late copies", ({ count, worst }) => `${count} of ${worst.order.quantity}`, true],
    ["Due", ({ worst }) => dueMoment(worst.order.due)],
    ["Finished", ({ worst }) => moment(worst.build.end)],
    ["Late by", ({ worst }) => span(worst.late), true],
    ["If built first and alone", ({ worst }) => (worst.order.unavoidable ? `still ${span(worst.order.unavoidable)} late` : "on time")],
  ], entries, { action: ({ worst }) => jumpTo(worst) });
}

function roundTicks(low, high, count) {
  const rough = (high - low) / count || 1;
  const power = 10 ** Math.floor(Math.log10(rough));
  return ticks(low, high, power * [1, 2, 5, 10].find((factor) => factor * power >= rough), 0);
}
function ticks(low, high, step, offset) {
  const first = Math.ceil((low - offset) / step);
  return Array.from({ length: Math.floor((high - offset) / step) - first + 1 }, (_, n) => offset + (first + n) * step + 0);
}
function timeTicks(end, count) {
  if (!data.zero || moment(end) === span(end)) return roundTicks(0, end, 1.5 * count).map((time) => [time, span(time)]);
  const hour = 3600 / data.seconds;
  const wanted = end / hour / count;
  const hours = [1, 2, 3, 6, 12].find((step) => step >= wanted) ?? 24 * Math.ceil(wanted / 24);
  return ticks(0, end, hours * hour, (-(zero % 86400000) / 3600000) * hour)
    .map((time) => [time, hours < 24 ? moment(time).replace(/\d{4}-/, "") : moment(time).slice(0, -6)]);
}
const shorten = (text, room) => ([...text].length > room ? `${[...text].slice(0, room - 1).join("")}…` : text);

function showGantt() {
  const zoom = Number(byId("zoom").value);
  const row = data.machines.length > 12 ? 24 : 42;
  const left = 14 + 7.5 * Math.min(20, most(data.machines, (machine) => machine.id.length + 1));
  const width = WIDTH * zoom;
  const bottom = row * data.machines.length;
  const end = most(builds, (build) => build.end) || 1;
  const x = (time) => left + (time / end) * (width - left - 45);
  const chart = svg("svg", { viewBox: `0 0 ${width} ${bottom + 24}`, style: `width:${100 * zoom}%;min-width:${600 * zoom}px` });
  for (const [time, text] of timeTicks(end, 8 * zoom)) {
    chart.append(svg("line", { class: "grid", x1: x(time), x2: x(time), y1: 0, y2: bottom + 4 }),
      svg("text", { x: x(time), y: bottom + 18, "text-anchor": "middle" }, text));
  }
  data.machines.forEach((machine, index) =>
    chart.append(svg("text", { x: left - 8, y: (index + 0.5) * row + 4, "text-anchor": "end" }, shorten(machine.id, 20))));
  for (const build of builds) {
    const box = { x: x(build.start), y: build.row * row + 3, width: Math.max(1, x(build.end) - x(build.start)), height: row - 6 };
    const late = build.late ? box.height * Math.max(0.15, build.late / build.parts.length) : 0;
    const bar = svg("g", { role: "button", class: "build" },
      svg("title", {}, `Build ${build.number}: ${counted(build.parts.length, "part")}, ${build.late} late`),
      svg("rect", { ...box, class: "on-time" }),
      svg("rect", { ...box, class: "late", y: box.y + box.height - late, height: late }),
      svg("rect", { ...box, class: "edge" }));
    if (box.width > 8 * String(build.number).length + 2) {
      bar.append(svg("text", { x: box.x + box.width / 2, y: box.y + box.height / 2 + 4, "text-anchor": "middle" }, String(build.number)));
    }
    build.bar = clickable(bar, () => showBuild(build, null, true));
    chart.append(bar);
  }
  byId("gantt").replaceChildren(chart);
}

function drawPlate(build, marked) {
  const { length, width, margin } = build.machine;
  const scale = 520 / Math.max(length, width);
  const box = (x, y, along, across) => ({ x: x * scale, y: (width - y - across) * scale, width: along * scale, height: across * scale });
  const plate = svg("svg", { viewBox: `-2 -2 ${length * scale + 4} ${width * scale + 22}` },
    svg("rect", { ...box(0, 0, length, width), class: "bed" }),
    svg("rect", { ...box(margin, margin, length - 2 * margin, width - 2 * margin), class: "margin" }),
    svg("text", { x: 0, y: width * scale + 16 }, `${amount(length)} × ${amount(width)} ${data.length}`));
  for (const part of build.parts) {
    const place = box(part.x, part.y, part.along, part.across);
    plate.append(svg("rect", { ...place, class: `part ${part.late ? "late" : "on-time"} ${part === marked ? "marked" : ""}` }, svg("title", {}, part.id)));
    const ems = sum([...part.id], (char) => (char.codePointAt(0) > 0x2e80 ? 1 : 0.62));
    const fit = (along, across) => Math.min(13, (along - 2) / ems, across / 1.2);
    const upright = fit(place.height, place.width) > 1.2 * fit(place.width, place.height);
    const size = upright ? fit(place.height, place.width) : fit(place.width, place.height);
    const transform = `translate(${place.x + place.width / 2} ${place.y + place.height / 2}) rotate(${upright ? -90 : 0})`;
    if (size >= 5) plate.append(svg("text", { transform, style: `font-size:${size}px`, "text-anchor": "middle", dy: "0.35em" }, part.id));
  }
  return plate;
}

function showBuild(build, marked, scroll) {
  for (const other of builds) other.bar.classList.toggle("chosen", other === build);
  byId("build-title").textContent = `Build ${build.number} on machine ${build.machine.id}`;
  byId("build-facts").textContent = [
    `${moment(build.start)} to ${moment(build.end)}`, counted(build.parts.length, "part"), build.parts[0].order.material,
    `${amount(most(build.parts, (part) => part.height))} ${data.length} tall`, `${percent(build.use)} of the plate`,
  ].filter(Boolean).join(" · ");
  byId("plate").replaceChildren(build.parts[0].x === null ? "This plan is not nested, so there is no plate to show." : drawPlate(build, marked));
  const parts = [...build.parts].sort((a, b) => (b === marked) - (a === marked) || a.id.localeCompare(b.id, "en", { numeric: true }));
  showTable("build-parts", [
    ["Part", (part) => part.id],
    ["Orientation", (part) => part.way + (part.turned ? ", turned" : "")],
    ["Due", (part) => dueMoment(part.order.due)],
    ["Late by", (part) => (part.late ? span(part.late) : ""), true],
  ], parts, { marked, first: 15, action: (part) => showBuild(build, part, false) });
  if (scroll) byId("build-section").scrollIntoView({ block: "nearest" });
}
const jumpTo = (part) => showBuild(part.build, part, true);

function showFound() {
  const wanted = byId("search").value.trim().toLowerCase();
  const found = wanted ? builds.flatMap((build) => build.parts).filter((part) => part.id.toLowerCase().includes(wanted)) : [];
  redraw.delete("found");
  if (!found.length) return byId("found").replaceChildren(wanted ? "No part has that in its name." : "");
  found.sort((a, b) => a.id.length - b.id.length || (a.id < b.id ? -1 : 1));
  showTable("found", [
    ["Part", (part) => part.id], ["Machine", (part) => part.build.machine.id], ["Build", (part) => part.build.number, true],
    ["Due", (part) => dueMoment(part.order.due)], ["Finished", (part) => moment(part.build.end)],
    ["Late by", (part) => (part.late ? span(part.late) : ""), true],
  ], found, { action: jumpTo });
}

function showMachines(plan) {
  const lines = data.machines.map((machine) => ({ machine, own: [] }));
  for (const build of builds) lines[build.row].own.push(build);
  const busy = (own) => sum(own, (build) => build.end - build.start);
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

function showFront(chosen) {
  const { plans } = data;
  const [first, last] = [plans[0], plans.at(-1)];
  byId("front-section").hidden = false;
  byId("front-help").textContent = plans.length === 1
    ? "The objectives do not conflict here: one plan is the best found for both."
    : `This is point ${chosen} of the points 0 to ${plans.length - 1}. Click a point to see its plan: those on the left finish sooner, those lower down are more punctual.`;
  if (plans.length === 1) return;
  const x = (time) => 100 + (900 * (time - first.makespan)) / (last.makespan - first.makespan);
  const y = (late) => 230 - (200 * (late - last.tardiness)) / (first.tardiness - last.tardiness);
  const chart = svg("svg", { viewBox: `0 0 ${WIDTH} 285` },
    svg("text", { x: 0, y: 12 }, `total tardiness (${data.time})`),
    svg("text", { x: 550, y: 280, "text-anchor": "middle" }, `makespan (${data.time})`));
  for (const time of roundTicks(first.makespan, last.makespan, 10)) {
    chart.append(svg("line", { class: "grid", x1: x(time), x2: x(time), y1: 20, y2: 245 }), svg("text", { x: x(time), y: 260, "text-anchor": "middle" }, amount(time)));
  }
  for (const late of roundTicks(last.tardiness, first.tardiness, 6)) {
    chart.append(svg("line", { class: "grid", x1: 85, x2: 1015, y1: y(late), y2: y(late) }), svg("text", { x: 78, y: y(late) + 4, "text-anchor": "end" }, amount(late)));
  }
  chart.append(svg("path", { class: "steps", d: `M${x(first.makespan)} ${y(first.tardiness)}${plans.map((plan) => `H${x(plan.makespan)}V${y(plan.tardiness)}`).join("")}` }));
  plans.forEach((plan, index) => {
    const place = { cx: x(plan.makespan), cy: y(plan.tardiness), r: index === chosen ? 7 : 5 };
    const title = svg("title", {}, `Point ${index}: makespan ${span(plan.makespan)}, tardiness ${span(plan.tardiness)}`);
    chart.append(clickable(svg("circle", { ...place, role: "button", class: `point ${index === chosen ? "chosen" : ""}` }, title), () => showPlan(index)));
    if (index === data.knee) chart.append(svg("text", { x: place.cx + 9, y: place.cy - 9 }, "knee"));
  });
  byId("front").replaceChildren(chart);
}

function showPlan(index) {
  const plan = data.plans[index];
  builds = unpack(plan);
  showAnswer(plan);
  if (data.knee !== null) showFront(index);
  showGantt();
  showBuild(builds.reduce((first, build) => (build.start < first.start ? build : first)), null, false);
  showFound();
  showMachines(plan);
}

document.title = `${data.name}: build plan`;
byId("subject").textContent = `${data.name} · ${counted(copies.length, "part")} on ${counted(data.machines.length, "machine")}${data.zero ? ` · from ${moment(0)}` : ""}`;
byId("search").addEventListener("input", showFound);
byId("zoom").addEventListener("input", showGantt);
for (const event of ["beforeprint", "afterprint"]) {
  addEventListener(event, () => {
    printing = event === "beforeprint";
    for (const draw of [...redraw.values()]) draw();
  });
}
showPlan(data.knee ?? 0);
