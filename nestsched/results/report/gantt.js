// The finest set that leaves each label its room.
function timeTicks(end, count) {
  const sets = data.ticks.map((ticks) => ticks.filter(([time]) => time <= end));
  return sets.findLast((ticks) => ticks.length <= count + 1) ?? sets[0];
}
const shorten = (text, room) => ([...text].length > room ? `${[...text].slice(0, room - 1).join("")}…` : text);

const MATERIAL_COLOURS = 8;
const colourOf = (material) => `material-${data.materials.indexOf(material) % MATERIAL_COLOURS}`;

function showKeys() {
  const key = (kind, name) => html("span", { class: "keyed" }, html("span", { class: `key ${kind}` }), name);
  const unnamed = data.materials.length > 1 ? "no material" : "on time";
  byId("keys").replaceChildren(
    ...data.materials.slice(0, MATERIAL_COLOURS).map((material) => key(colourOf(material), material ?? unnamed)),
    key("late", "share of late parts"),
    ...(data.plans.some((plan) => plan.builds.some((build) => build[5])) ? [key("changeover", "changeover")] : []),
    ...(data.plans.some((plan) => plan.builds.some((build) => build[7])) ? [key("pin", "pinned")] : []),
    ...[["closed", "no start"], ["down", "down"]].filter(([kind]) => data[kind].flat().length).map((own) => key(...own)));
}

// How the chart was last drawn.
let layout = null;

function showGantt() {
  const zoom = printing ? 1 : Number(byId("zoom").value);
  const row = data.machines.length > 12 ? 24 : 42;
  const left = 14 + 7 * Math.min(roomFor("chart") < 600 ? 11 : 20, most(data.machines, (machine) => machine.id.length + 1));
  const width = (printing ? 900 : Math.max(600, roomFor("chart") - left)) * zoom;
  const bottom = row * data.machines.length;
  const end = most(builds, (build) => build.end) || 1;
  const x = (time) => 2 + (Math.min(end, Math.max(0, time)) / end) * (width - 45);
  const chart = svg("svg", { viewBox: `0 0 ${width} ${bottom + 24}`, style: `width:${width}px` });
  // The names stay in view while the bars scroll.
  const names = svg("svg", { viewBox: `0 0 ${left} ${bottom + 24}` });
  byId("chart").style.gridTemplateColumns = printing ? `${left}fr ${width}fr` : `${left}px minmax(0, 1fr)`;
  for (const kind of ["closed", "down"]) {
    data[kind].forEach((spans, index) => spans.forEach(([from, until]) =>
      chart.append(svg("rect", { class: kind, x: x(from), width: x(until) - x(from), y: index * row, height: row }))));
  }
  for (const [time, text] of timeTicks(end, width / 130)) {
    chart.append(svg("line", { class: "grid", x1: x(time), x2: x(time), y1: 0, y2: bottom + 4 }),
      svg("text", { x: x(time), y: bottom + 18, "text-anchor": x(time) < 45 ? "start" : "middle" }, moment(end) === span(end) ? span(time) : text.replace("\n", " ")));
  }
  data.machines.forEach((machine, index) =>
    names.append(svg("text", { x: left - 8, y: (index + 0.5) * row + 4, "text-anchor": "end" }, shorten(machine.id, Math.floor((left - 14) / 7)))));
  for (const build of builds) {
    const box = { x: x(build.start), y: build.row * row + 3, width: Math.max(1, x(build.end) - x(build.start)), height: row - 6 };
    const bar = svg("g", { role: "button", class: `build ${build === shown ? "chosen" : ""}` },
      svg("title", {}, `Build ${build.number}: ${counted(build.parts.length, "part")}${build.material ? ` of ${build.material}` : ""}, ${build.late} late${build.pin ? ", pinned" : ""}`),
      svg("rect", { ...box, class: colourOf(build.material) }),
      svg("rect", { ...box, class: "late", y: box.y + (1 - data.lateStrip) * box.height, height: data.lateStrip * box.height, width: x(build.lateUntil) - box.x }),
      svg("rect", { ...box, class: "edge" }));
    for (const [from, until] of build.changeover?.spans ?? []) {
      bar.append(svg("rect", { ...box, class: "changeover", x: x(from), width: Math.max(1, x(until) - x(from)) },
        svg("title", {}, changeoverOf(build))));
    }
    if (build.pin) bar.append(svg("path", { class: "pin", d: `M${box.x} ${box.y}h${Math.min(14, box.width)}L${box.x} ${box.y + 14}z` }));
    if (box.width > 8 * String(build.number).length + 2) {
      bar.append(svg("text", { x: box.x + box.width / 2, y: box.y + box.height / 2 + 4, "text-anchor": "middle" }, String(build.number)));
    }
    build.bar = clickable(bar, () => showBuild(build, null, true));
    chart.append(bar);
  }
  layout = { chart, x, row, end, timeAt: (across) => ((across - 2) / (width - 45)) * end };
  byId("names").replaceChildren(names);
  byId("gantt").replaceChildren(chart);
}
