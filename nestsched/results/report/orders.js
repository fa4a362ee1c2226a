// The orders: which are late and why, each line's date, and the search for a part.
import { jumpTo } from "./chosen.js";
import { byId } from "./dom.js";
import { outlookOf } from "./outlook.js";
import { allLines, builds, data, hasOrders, lineEntries, redraws } from "./store.js";
import { column, numbers, showTable } from "./tables.js";
import { amount, counted, dueMoment, moment, promisedMoment, ranges, span } from "./words.js";

// More columns for the table of causes, which the page gives its buttons.
export const causeColumns = [];

const jumpToLast = ({ last }) => last && jumpTo(last);
const lateColumn = numbers("Late by", ({ late }) => (late ? span(late) : ""));
const dateColumns = [
  column("Due", ({ line }) => dueMoment(line.due)),
  column("Promised", ({ ready }) => promisedMoment(ready)),
  lateColumn,
];
const lineColumns = () => [
  hasOrders() && column("Order", ({ line }) => line.order),
  allLines.some((line) => line.customer) && column("Customer", ({ line }) => line.customer),
  column(hasOrders() ? "Part" : "Order", ({ line }) => line.name),
];

export function showOrderLines() {
  const hasBuilt = allLines.some((line) => line.ordered !== line.quantity || line.built);
  const columns = [
    ...lineColumns(),
    numbers(hasBuilt ? "Ordered" : "Quantity", ({ line }) => line.ordered),
    hasBuilt && numbers("Built", ({ line }) => line.built),
    hasBuilt && numbers("Still to build", ({ line }) => line.left),
    ...dateColumns,
    column("Builds", (entry) => ranges([...entry.numbers]) + (entry.last ? "" : " (in finishing)")),
  ];
  showTable("lines", columns, lineEntries(), { action: jumpToLast, first: 8 });
}

function ifAlone({ line, last }) {
  if (!last) return "built, in finishing";
  return line.unavoidable ? `still ${span(line.unavoidable)} late` : "on time";
}

export function showAnswer(plan) {
  const entries = lineEntries()
    .filter(({ late }) => late > 0)
    .sort((a, b) => b.late - a.late);
  const ordersIn = (lines) => new Set(lines.map((line) => line.order ?? line)).size;
  const lateLines = entries.map(({ line }) => line);
  const [late, doomed] = [lateLines, lateLines.filter((line) => line.unavoidable > 0)].map(ordersIn);
  const answer = late
    ? `${amount(late)} of ${counted(ordersIn(allLines), "order")} ${late === 1 ? "is" : "are"} late`
    : "Every order is on time";
  const atRisk = `, ${late ? "and" : "but"} ${amount(plan.risks.length)} ${plan.risks[1] ? "are" : "is"} at risk`;
  byId("answer").textContent = answer + (plan.risks.length ? atRisk : "");
  const end = `${data.zero ? `${moment(plan.makespan)}, ` : ""}after ${span(plan.makespan)}`;
  const ends = builds.some((build) => build.route?.length) ? "is through its steps" : "ends";
  const totals = [
    doomed && `${amount(doomed)} of them could not be on time even if built first and alone.`,
    `Total tardiness${data.byOrder ? " by order" : ""}${data.weighted ? " (weighted)" : ""} ${span(plan.tardiness)}.`,
    ...outlookOf(plan),
    builds.length ? `The last of ${counted(builds.length, "build")} ${ends} ${end}.` : "Nothing is left to build.",
    plan.status === "optimal" &&
      builds.length &&
      `This plan is proven optimal${plan.meanTardiness === null ? "" : " on paper"}.`,
    ...plan.packingNotes,
  ];
  byId("totals").textContent = totals.filter(Boolean).join(" ");
  byId("late-section").hidden = !late;
  const copies = numbers("Late copies", ({ line, lateCopies }) => `${lateCopies} of ${line.quantity ?? line.built}`);
  const columns = [...lineColumns(), copies, ...dateColumns, column("If built first and alone", ifAlone)];
  showTable("late", columns, entries, { action: jumpToLast });
  byId("cause-section").hidden = !plan.causes.length;
  const why = [column("Order", ({ order }) => order), lateColumn, column("Why", ({ cause }) => cause)];
  showTable("causes", [...why, ...causeColumns], plan.causes, { first: 4 });
}

export function showFound() {
  const wanted = byId("search").value.trim().toLowerCase();
  const matches = ({ id, line }) => [id, line.order, line.customer].join(" ").toLowerCase().includes(wanted);
  const found = wanted ? builds.flatMap((build) => build.parts).filter(matches) : [];
  redraws.delete("found");
  if (!found.length)
    return byId("found").replaceChildren(wanted ? "No part, order or customer has that in its name." : "");
  found.sort((a, b) => a.id.length - b.id.length || (a.id < b.id ? -1 : 1));
  const columns = [
    column("Part", (part) => part.id),
    column("Machine", (part) => part.build.machine.id),
    numbers("Build", (part) => part.build.number),
    ...dateColumns,
  ];
  showTable("found", columns, found, { action: jumpTo });
}
