// The morning's marks on builds and loads. Each is kept under its build's number and content, so it fits no other build.
import { button, byId, html } from "../../results/report/dom.js";
import { builds, byStart, data, loads } from "../../results/report/store.js";
import { column, tableOf } from "../../results/report/tables.js";
import { moment, nameOf, numbersOf } from "../../results/report/words.js";
import { Refusal } from "./api.js";
import { contentOf, keep, type, typed, typedKeys } from "./fields.js";

const MARKS = "morning/build/";
const STATUSES = ["done", "failed", "running", "not started"];
const FIRST_PAST = 100;
const keyOf = (build) => `${MARKS}${build.number}/${build.content ?? "past"}/`;
const isMarked = (build) => typedKeys(keyOf(build)).length > 0;
const keyOfLoad = (load) => `${keyOf(load.builds[0])}load/${load.station.step}`;
const numberIn = (key) => Number(key.slice(MARKS.length).split("/")[0]);

function linesOf(build) {
  if (build.lines) return build.lines;
  const count = (line) => build.parts.filter((part) => part.line === line).length;
  return [...new Set(build.parts.map((part) => part.line))].map((line) => ({
    id: line.id,
    name: nameOf(line),
    count: count(line),
  }));
}

function statusField(build, usual, words) {
  const options = [html("option", { value: "" }, usual), ...words.map((word) => html("option", {}, word))];
  return keep(html("select", { "aria-label": `Status of build ${build.number}` }, options), `${keyOf(build)}status`);
}

function scrapFields(build) {
  const labels = linesOf(build).map(({ id, name, count }) => {
    const input = html("input", { type: "number", min: 0, max: count, placeholder: "0", "data-build": build.number });
    return html("label", {}, keep(input, `${keyOf(build)}scrap/${id}`), ` of ${count} ${name}`);
  });
  const isOpen = typedKeys(`${keyOf(build)}scrap/`).length > 0;
  return html("details", isOpen ? { open: "" } : {}, html("summary", {}, "Count scrap"), labels);
}

const strayKeys = () =>
  typedKeys(MARKS).filter((key) =>
    key.split("/")[4] === "load"
      ? !loads.some((load) => key === keyOfLoad(load))
      : ![...builds, ...data.record].some((own) => key.startsWith(keyOf(own))),
  );

function showStrays(onChange) {
  const rows = strayKeys().map((key) => {
    const [, , what, ...line] = key.slice(MARKS.length).split("/");
    const mark =
      { status: typed(key), load: `${line.join("/")}: ${typed(key)}` }[what] ??
      `${typed(key)} of ${line.join("/")} as scrap`;
    const remove = button("Remove", () => {
      type(key, null);
      onChange();
    });
    return html(
      "p",
      {},
      `Build ${numberIn(key)} was marked "${mark}", but the plan in force has no such ${what === "load" ? "load" : "build"}. `,
      remove,
    );
  });
  byId("stray-marks").replaceChildren(...rows);
  byId("stray-marks").hidden = !rows.length;
}

// A plate's next load is listed too, since it may have been done early.
function showLoadMarks(now, state) {
  const isNext = (load) =>
    load.builds.some((build) => build.end <= now && build.route.find((own) => own.start >= now) === load);
  const listed = loads.filter(
    (load) => (load.end > 0 || load.start >= 0) && (load.start < now || isNext(load) || typed(keyOfLoad(load))),
  );
  const field = (load) => {
    const options = [html("option", { value: "" }, "as planned"), ...STATUSES.map((word) => html("option", {}, word))];
    const label = `Status of the ${load.station.step} of build ${numbersOf(load)}`;
    return keep(html("select", { "aria-label": label }, options), keyOfLoad(load));
  };
  const columns = [
    column("Load of build", numbersOf),
    column("Station", (load) => load.station.id),
    column("Planned", (load) => `${moment(load.start)} to ${moment(load.end)}`),
    column("By the plan", state),
    column("Status", (load) => [field(load)]),
  ];
  byId("loads-happened").replaceChildren(listed.length ? tableOf(columns, listed) : "");
}

// Each machine's next build is listed too, since it may have started early.
export function showMarks(now) {
  const inOrder = byStart(builds);
  const isNext = (build) => inOrder.find((own) => own.row === build.row && own.start >= now) === build;
  const columns = (state, usual, words) => [
    column("Build", (build) => build.number),
    column("Machine", (build) => build.machine.id ?? build.machine),
    column("Planned", (build) => `${moment(build.start)} to ${moment(build.end)}`),
    column("By the plan", state),
    column("Status", (build) => [statusField(build, usual, words)]),
    column("Scrap", (build) => [scrapFields(build)]),
  ];
  const state = (build) => (build.end <= now ? "done" : build.start < now ? "running" : "not started");
  showLoadMarks(now, state);
  const listed = inOrder.filter((build) => build.start < now || isMarked(build) || isNext(build));
  byId("happened").replaceChildren(tableOf(columns(state, "as planned", STATUSES), listed));
  const past = data.record.filter((build, at) => at < FIRST_PAST || isMarked(build));
  byId("past").replaceChildren(
    tableOf(
      columns(() => "done", "as before", ["failed"]),
      past,
    ),
  );
  byId("past-section").hidden = !past.length;
  byId("past-section").open ||= past.some(isMarked);
  byId("unrecorded").hidden = data.recordIsWhole && data.record.length <= FIRST_PAST;
  showStrays(() => showMarks(now));
}

export function marks() {
  if (strayKeys().length)
    throw new Refusal(["Some marks are on builds that the plan in force does not have. Remove those first."]);
  for (const input of byId("morning-view").querySelectorAll("[data-build]")) {
    const cause = `Build ${input.dataset.build}: the scrap must be a whole number from 0 to ${input.max}.`;
    if (!input.validity.valid) throw new Refusal([cause]);
  }
  const found = [...builds, ...data.record].filter(isMarked).map((build) => {
    const scrap = `${keyOf(build)}scrap/`;
    const counts = Object.fromEntries(typedKeys(scrap).map((key) => [key.slice(scrap.length), Number(typed(key))]));
    return { build: build.number, status: typed(`${keyOf(build)}status`), counts };
  });
  for (const load of loads.filter((own) => typed(keyOfLoad(own)))) {
    found.push(
      ...load.builds.map(({ number }) => ({ build: number, steps: { [load.station.step]: typed(keyOfLoad(load)) } })),
    );
  }
  const [build, scrap] = [contentOf(byId("late-build"), "The build's number"), byId("late-scrap").value.trim()];
  if (Boolean(build) !== Boolean(scrap))
    throw new Refusal(["Scrap from an older build needs both its number and its copies."]);
  return build ? [...found, { build: Number(build), scrap }] : found;
}

keep(byId("late-build"), "morning/unrecorded/build");
keep(byId("late-scrap"), "morning/unrecorded/scrap");
