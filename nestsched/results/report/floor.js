// The rest of the floor: each station's loads, and each day's work.
import { showBuild } from "./chosen.js";
import { byId, offer } from "./dom.js";
import { data, loads, point } from "./store.js";
import { column, numbers, showTable } from "./tables.js";
import { moment, numbersOf, sum } from "./words.js";

export const loadsAt = (station) =>
  loads.filter((load) => load.station === station && (load.end > 0 || load.start >= 0));
export const loadColumns = [
  column("Builds", numbersOf),
  column("Start", (load) => moment(load.start)),
  column("End", (load) => moment(load.end)),
  column("Material", (load) => load.builds[0].material),
  numbers("Parts", (load) => sum(load.builds, (build) => build.parts.length)),
];

// A plan without dates has all its work under one heading.
const dayOf = (work) => work.day ?? "all";
export const workDays = () => [...new Set(data.plans[point].work.map(dayOf))];
export const workOn = (day) => data.plans[point].work.filter((work) => dayOf(work) === day);
const clockOf = (work, time) => moment(time).replace(`${work.day} `, "");
export const workColumns = [
  column("From", (work) => clockOf(work, work.start)),
  column("Until", (work) => clockOf(work, work.end)),
  column("Where", (work) => work.place),
  column("Work", (work) => work.text),
];

function showLoads() {
  const station = data.stations.find(({ id }) => id === byId("station").value);
  showTable("loads", loadColumns, loadsAt(station), { action: (load) => showBuild(load.builds[0], { by: "pointer" }) });
}

const showWork = () => showTable("work", workColumns, workOn(byId("day").value), { first: 40 });

export function showFloor() {
  byId("station-section").hidden = !loads.length;
  byId("work-section").hidden = !workDays().length;
  offer(
    "station",
    data.stations.map(({ id }) => id),
  );
  offer("day", workDays());
  showLoads();
  showWork();
}

byId("station").addEventListener("change", showLoads);
byId("day").addEventListener("change", showWork);
