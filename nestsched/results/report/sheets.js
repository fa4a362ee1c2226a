// What an operator is told of a build.
import { html } from "./dom.js";
import { drawPlate, thumbnail } from "./plates.js";
import { data, hasOrders, point } from "./store.js";
import { column, numbers, tableOf } from "./tables.js";
import { amount, changeoverOf, counted, dueMoment, moment, money, most, percent, ranges, span } from "./words.js";

const PIN_WORDS = {
  parts: "pinned to this machine",
  time: "pinned to this machine and start",
  layout: "pinned with its layout",
  kept: "pinned",
};
export const titleOf = (build) => `Build ${build.number} on machine ${build.machine.id}`;
export const factsOf = (build) =>
  [
    `${build.hasLeft ? "printed " : build.start < 0 ? "running since " : ""}${moment(build.start)} to ${moment(build.end)}`,
    counted(build.parts.length, "part"),
    build.material,
    `${amount(most(build.parts, (part) => part.height))} ${data.length} tall`,
    `${percent(build.use)} of the plate`,
    PIN_WORDS[build.pin],
  ]
    .filter(Boolean)
    .join(" · ");

function waitOf({ start, latestStart, isHeld }) {
  if (latestStart === null) return null;
  if (isHeld) return "It is held until its latest start, for more orders.";
  return latestStart > start
    ? `It may wait ${span(latestStart - start)}, until ${moment(latestStart)}.`
    : "It cannot wait.";
}

// For the planner. An operator's sheet has none of this.
export const leewayOf = (build) =>
  [
    waitOf(build),
    build.start >= 0 && `${percent(build.room)} of its plate is free.`,
    build.slicerTime && `The slicer's time is ${span(build.slicerTime)}.`,
    build.cost !== null && `It costs ${money(build.cost)}.`,
  ]
    .filter(Boolean)
    .join(" ");

export const groupKey = (part) => JSON.stringify([part.line.id, part.orientation]);

// A build's copies, by line and orientation.
export function groupsOf(build) {
  const groups = new Map();
  for (const part of [...build.parts].sort((a, b) => a.line.id.localeCompare(b.line.id, "en", { numeric: true }))) {
    const key = groupKey(part);
    if (!groups.has(key)) groups.set(key, { ...part, first: part, mark: groups.size + 1, numbers: [] });
    groups.get(key).numbers.push(part.number);
  }
  return groups;
}

// A changeover, and what the build file lacks, if the build has one.
export function cautionsOf(build) {
  const without = build.parts.filter((part) => !part.line.hasMesh);
  const lines = [...new Set(without.map((part) => part.line))];
  const named = lines.map((line) => `${without.filter((part) => part.line === line).length} × ${line.name}`);
  const lacks = `Not in the build file, since they have no mesh: ${named.join(", ")}. Their places are free.`;
  const isPartly = without.length > 0 && without.length < build.parts.length;
  return [isPartly && lacks, build.changeover && changeoverOf(build)].filter(Boolean);
}

// The steps of its plate, if it has any.
export function routeOf(build, { toTick = false } = {}) {
  const others = (load) => load.builds.filter((own) => own !== build).map((own) => own.number);
  const columns = [
    column("Then", (load) => load.station.step),
    column("Station", (load) => load.station.id),
    column("Start", (load) => moment(load.start)),
    column("End", (load) => moment(load.end)),
    build.route.some((load) => load.builds[1]) && column("With build", (load) => others(load).join(", ")),
    toTick && column("Done", (load) => (load.start < 0 && load.end <= 0 ? "☑" : "☐")),
  ];
  return build.route.length ? [tableOf(columns, build.route)] : [];
}

// A page: the plate with a number for each kind of part, and a line to tick for each.
export function sheetOf(build) {
  const groups = groupsOf(build);
  const columns = [
    numbers("No.", (group) => group.mark),
    column("Part", (group) => group.line.name),
    numbers("Count", (group) => group.numbers.length),
    column(`Box (${data.length})`, (group) => [group.length, group.width, group.height].map(amount).join(" × ")),
    column("Stands", (group) => [thumbnail(group), group.stands]),
    hasOrders() && column("Order", (group) => group.line.order),
    column("Due", (group) => dueMoment(group.line.due)),
    column("Copies", (group) => ranges(group.numbers)),
    column("Done", () => "☐"),
  ];
  return html("article", {}, [
    html("h2", {}, titleOf(build)),
    html("p", {}, `Plan ${data.plans[point].id} · ${factsOf(build)}`),
    ...cautionsOf(build).map((text) => html("p", { class: "note" }, text)),
    drawPlate(build, null, (part) => String(groups.get(groupKey(part)).mark)),
    tableOf(columns, [...groups.values()]),
    ...routeOf(build, { toTick: true }),
  ]);
}
