// The morning's marks on builds. Each is kept under its build's number and content, so it fits no other build.
import { button, byId, html } from "../../results/report/dom.js";
import { builds, byStart, data } from "../../results/report/store.js";
import { column, tableOf } from "../../results/report/tables.js";
import { moment, nameOf } from "../../results/report/words.js";
import { Refusal } from "./api.js";
import { contentOf, keep, type, typed, typedKeys } from "./fields.js";

const MARKS = "morning/build/";
const STATUSES = ["done", "failed", "running", "not started"];
const FIRST_PAST = 100;
const keyOf = (build) => `${MARKS}${build.number}/${build.content ?? "past"}/`;
const isMarked = (build) => typedKeys(keyOf(build)).length > 0;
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
  typedKeys(MARKS).filter((key) => ![...builds, ...data.record].some((own) => key.startsWith(keyOf(own))));

function showStrays(onChange) {
  const rows = strayKeys().map((key) => {
    const [, , what, ...line] = key.slice(MARKS.length).split("/");
    const mark = what === "status" ? typed(key) : `${typed(key)} of ${line.join("/")} as scrap`;
    const remove = button("Remove", () => {
      type(key, null);
      onChange();
    });
    return html(
      "p",
      {},
      `Build ${numberIn(key)} was marked "${mark}", but the plan in force has no such build. `,
      remove,
    );
  });
  byId("stray-marks").replaceChildren(...rows);
  byId("stray-marks").hidden = !rows.length;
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
  const [build, scrap] = [contentOf(byId("late-build"), "The build's number"), byId("late-scrap").value.trim()];
  if (Boolean(build) !== Boolean(scrap))
    throw new Refusal(["Scrap from an older build needs both its number and its copies."]);
  return build ? [...found, { build: Number(build), scrap }] : found;
}

keep(byId("late-build"), "morning/unrecorded/build");
keep(byId("late-scrap"), "morning/unrecorded/scrap");
