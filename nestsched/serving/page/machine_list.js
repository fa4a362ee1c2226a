// A list for each machine, station and day: what runs now, and what comes next.
import { button, byId, html, offer } from "../../results/report/dom.js";
import { loadColumns, loadsAt, workColumns, workDays, workOn } from "../../results/report/floor.js";
import { buildsOn } from "../../results/report/machines.js";
import { printAlone } from "../../results/report/printing.js";
import { data } from "../../results/report/store.js";
import { column, numbers, tableOf } from "../../results/report/tables.js";
import { counted, moment, timesOf } from "../../results/report/words.js";
import { onClick } from "./actions.js";
import { hasBuildFile, saveBuildFile, savePage, saveSheet } from "./downloads.js";
import { localDate, timeIn } from "./fields.js";
import { on, session, showsPlanInForce } from "./session.js";

// So many builds fit one printed page.
const ON_A_PAGE = 14;
const chosenAmong = (places) => places.find(({ id }) => id === byId("list-machine").value);
const machine = () => chosenAmong(data.machines);
const title = () =>
  `${machine() ? "Machine" : chosenAmong(data.stations) ? "Station" : "Work on"} ${byId("list-machine").value}`;
const heading = () => [
  html("h2", {}, title()),
  html("p", { class: "soft" }, `Plan ${data.plans[0].id}, as of ${moment(now())}`),
];

// By the clock, if that lies within the plan.
function now() {
  const time = data.zero ? timeIn(localDate()) : 0;
  return time > 0 && time < data.plans[0].makespan ? time : 0;
}

function floorList({ hasFiles }) {
  const station = chosenAmong(data.stations);
  const items = station ? loadsAt(station).filter((load) => load.end >= now()) : workOn(byId("list-machine").value);
  const columns = [...(station ? loadColumns : workColumns), !hasFiles && column("Done", () => "☐")];
  return html(
    "article",
    { class: "machine-list" },
    heading(),
    items.length ? tableOf(columns, items) : html("p", {}, "No load is planned."),
  );
}

function listOf({ hasFiles }) {
  if (!machine()) return floorList({ hasFiles });
  const ahead = buildsOn(machine()).filter((build) => build.end > now());
  const shown = hasFiles ? ahead : ahead.slice(0, ON_A_PAGE);
  const next = ahead.find((build) => build.start >= now());
  const files = (build) => [
    button("Sheet", () => saveSheet(build)),
    hasBuildFile(build) ? button("3MF", () => saveBuildFile(build)) : "",
  ];
  const change = ({ changeover }) => changeover && `${changeover.old} to ${changeover.new}: ${timesOf(changeover)}`;
  const columns = [
    column("Build", (build) => `${build.number}${build.start < now() ? ", running" : build === next ? ", next" : ""}`),
    shown.some(change) && column("First change the powder", change),
    column("Start", (build) => moment(build.start)),
    column("End", (build) => moment(build.end)),
    shown.some((build) => build.material) && column("Material", (build) => build.material),
    numbers("Parts", (build) => build.parts.length),
    hasFiles ? column("Files", files) : column("Done", () => "☐"),
  ];
  return html("article", { class: "machine-list" }, [
    ...heading(),
    shown.length ? tableOf(columns, shown) : html("p", {}, "No build is planned."),
    ahead.length > shown.length ? html("p", {}, `And ${counted(ahead.length - shown.length, "later build")}.`) : "",
  ]);
}

function showList() {
  sessionStorage.setItem("machine", byId("list-machine").value);
  byId("machine-list").replaceChildren(listOf({ hasFiles: true }));
}

on("view", () => {
  if (session.view !== "machines" || !showsPlanInForce()) return;
  const places = [...data.machines, ...data.stations].map(({ id }) => id);
  offer("list-machine", [...places, ...workDays()], sessionStorage.getItem("machine"));
  showList();
});
byId("list-machine").addEventListener("change", showList);
onClick("print-list", () => printAlone([listOf({ hasFiles: false })]));
onClick("save-list", () =>
  savePage(
    title(),
    listOf({ hasFiles: false }),
    `${title()
      .replace(/^\w/, (first) => first.toLowerCase())
      .replace(" ", "-")}.html`,
  ),
);
