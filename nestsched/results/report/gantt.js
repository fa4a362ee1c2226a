// The chart of builds on machines, of loads at stations, and of the crew's use.
import { markChosenBar, showBuild } from "./chosen.js";
import { byId, clickable, html, roomFor, svg } from "./dom.js";
import { colourOf, MATERIAL_COLOURS } from "./plates.js";
import { builds, chosen, data, isPrinting, loads, point } from "./store.js";
import { changeoverOf, counted, moment, most, numbersOf, span } from "./words.js";

// How the chart was last drawn: its node, the height of a row, its last time, and from times to places and back.
export let layout = null;

// The finest set that leaves each label its room.
function timeTicks(end, count) {
  const sets = data.ticks.map((ticks) => ticks.filter(({ time }) => time <= end));
  return sets.findLast((ticks) => ticks.length <= count + 1) ?? sets[0];
}
const shorten = (text, room) => ([...text].length > room ? `${[...text].slice(0, room - 1).join("")}…` : text);

export function showKeys() {
  const key = (kind, name) => html("span", { class: "keyed" }, html("span", { class: `key ${kind}` }), name);
  const unnamed = data.materials.length > 1 ? "no material" : "on time";
  const someBuildHas = (name) => data.plans.some((plan) => plan.builds.some((build) => build[name]));
  const someMachineIs = (name) => [...data.machines, ...data.stations].some((place) => place[name].length);
  const keys = [
    ...data.materials.slice(0, MATERIAL_COLOURS).map((material) => key(colourOf(material), material ?? unnamed)),
    key("late", "share of late parts"),
    someBuildHas("changeover") && key("changeover", "changeover"),
    someBuildHas("pin") && key("pin", "pinned"),
    someMachineIs("closed") && key("closed", "no start"),
    someMachineIs("down") && key("down", "down"),
    data.hasCrew && key("present", "operators there"),
    data.hasCrew && key("at-work", "at work"),
  ];
  byId("keys").replaceChildren(...keys.filter(Boolean));
}

// A short build has its number upright, which may reach over its edges.
function drawNumber(number, box) {
  const [x, y] = [box.x + box.width / 2, box.y + box.height / 2];
  const isShort = box.width <= 8 * String(number).length + 2;
  const look = { transform: `translate(${x} ${y}) rotate(${isShort ? -90 : 0})`, class: isShort ? "upright" : "" };
  return svg("text", { ...look, "text-anchor": "middle", dy: "0.35em" }, String(number));
}

function drawBar(build) {
  const { x, row } = layout;
  const box = {
    x: x(build.start),
    y: build.row * row + 3,
    width: Math.max(1, x(build.end) - x(build.start)),
    height: row - 6,
  };
  const content = `${counted(build.parts.length, "part")}${build.material ? ` of ${build.material}` : ""}`;
  const strip = { y: box.y + (1 - data.lateStrip) * box.height, height: data.lateStrip * box.height };
  const bar = svg("g", { role: "button", class: "build" }, [
    svg("title", {}, `Build ${build.number}: ${content}, ${build.late} late${build.pin ? ", pinned" : ""}`),
    svg("rect", { ...box, class: colourOf(build.material) }),
    svg("rect", { ...box, ...strip, class: "late", width: x(build.lateUntil) - box.x }),
    svg("rect", { ...box, class: "edge" }),
  ]);
  for (const { from, until } of build.changeover?.spans ?? []) {
    const look = { ...box, class: "changeover", x: x(from), width: Math.max(1, x(until) - x(from)) };
    bar.append(svg("rect", look, svg("title", {}, changeoverOf(build))));
  }
  if (build.pin)
    bar.append(
      svg("path", { class: "pin", d: `M${box.x} ${box.y}h${Math.min(14, box.width)}L${box.x} ${box.y + 14}z` }),
    );
  build.bar = clickable(bar, (isKey) => showBuild(build, { by: isKey ? "key" : "pointer" }));
  return { box, number: build.number, hasLeft: build.hasLeft };
}

// A click chooses its builds in turn.
function drawLoad(load) {
  const { x, row } = layout;
  const title = `${load.station.step} of build ${numbersOf(load)}: ${moment(load.start)} to ${moment(load.end)}`;
  const y = (data.machines.length + load.row) * row + 3;
  const boxes = load.spans.map(({ from, until }) => ({
    x: x(from),
    y,
    width: Math.max(1, x(until) - x(from)),
    height: row - 6,
  }));
  const shapes = [colourOf(load.builds[0].material), "edge"].flatMap((kind) =>
    boxes.map((box) => svg("rect", { ...box, class: kind })),
  );
  load.bar = svg("g", { class: "load" }, svg("title", {}, title), shapes);
  const isUpright = load.builds.length > 1 && boxes[0].width <= 8 * numbersOf(load).length;
  if (boxes[0].width > 9) load.bar.append(drawNumber(numbersOf(load).replaceAll(" ", isUpright ? "" : " "), boxes[0]));
  const next = () => load.builds[(load.builds.indexOf(chosen) + 1) % load.builds.length];
  load.bar.addEventListener("click", () => showBuild(next(), { by: "pointer" }));
  return load.end > 0 || load.start >= 0 ? load.bar : "";
}

function drawCrew(bottom) {
  const [{ x, row }, { crew }] = [layout, data.plans[point]];
  const unit = (row - 6) / most(crew, ({ busy, heads }) => Math.max(1, busy, heads));
  return crew.map(({ start, end, busy, heads }) => {
    const column = (count, kind) =>
      svg("rect", {
        class: kind,
        x: x(start),
        width: x(end) - x(start),
        y: bottom - 3 - count * unit,
        height: count * unit,
      });
    const title = svg("title", {}, `From ${moment(start)}: ${busy} of ${counted(heads, "operator")} at work`);
    return svg("g", {}, title, column(heads, "present"), column(busy, "at-work"));
  });
}

export function showGantt() {
  const places = [
    ...data.machines,
    ...data.stations,
    ...(data.hasCrew ? [{ id: "operators", closed: [], down: [] }] : []),
  ];
  const row = places.length > 12 ? 24 : 42;
  const longestName = most(places, (place) => place.id.length + 1);
  const left = 14 + 7 * Math.min(roomFor("chart") < 600 ? 11 : 20, longestName);
  const width = isPrinting ? 900 : Math.max(600, roomFor("chart") - left) * Number(byId("zoom").value);
  const bottom = row * places.length;
  const end = most(builds, (build) => build.finished) || 1;
  const x = (time) => 2 + (Math.min(end, Math.max(0, time)) / end) * (width - 45);
  const chart = svg("svg", { viewBox: `0 0 ${width} ${bottom + 24}`, style: `width:${width}px` });
  layout = { chart, x, row, end, timeAt: (across) => ((across - 2) / (width - 45)) * end };
  // The names stay in view while the bars scroll.
  const names = svg("svg", { viewBox: `0 0 ${left} ${bottom + 24}` });
  byId("chart").style.gridTemplateColumns = isPrinting ? `${left}fr ${width}fr` : `${left}px minmax(0, 1fr)`;
  places.forEach((machine, at) => {
    const name = shorten(machine.id, Math.floor((left - 14) / 7));
    names.append(svg("text", { x: left - 8, y: (at + 0.5) * row + 4, "text-anchor": "end" }, name));
    for (const kind of ["closed", "down"]) {
      for (const { from, until } of machine[kind]) {
        chart.append(svg("rect", { class: kind, x: x(from), width: x(until) - x(from), y: at * row, height: row }));
      }
    }
  });
  for (const { time, text } of timeTicks(end, width / 130)) {
    const place = { x: x(time), y: bottom + 18, "text-anchor": x(time) < 45 ? "start" : "middle" };
    chart.append(svg("line", { class: "grid", x1: x(time), x2: x(time), y1: 0, y2: bottom + 4 }));
    chart.append(svg("text", place, data.zero ? text.replace("\n", " ") : span(time)));
  }
  const drawn = [...builds].sort((a, b) => a.row - b.row || a.start - b.start).map(drawBar);
  for (const build of builds) if (!build.hasLeft) chart.append(build.bar);
  for (const shape of [...loads.map(drawLoad), ...drawCrew(bottom)]) chart.append(shape);
  let last = { y: null, middle: 0 };
  for (const { box, number } of drawn.filter((own) => !own.hasLeft)) {
    // Only a number that would cover its neighbour's is left out.
    const middle = box.x + box.width / 2;
    if (last.y === box.y && middle - last.middle < 9) continue;
    chart.append(drawNumber(number, box));
    last = { y: box.y, middle };
  }
  markChosenBar(builds.includes(chosen) ? chosen : null);
  byId("names").replaceChildren(names);
  byId("gantt").replaceChildren(chart);
}
