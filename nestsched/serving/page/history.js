// The saved plans, and stepping back and forth through those that were in force.
import { button, byId, html } from "../../results/report/dom.js";
import { column, numbers, tableOf } from "../../results/report/tables.js";
import { amount } from "../../results/report/words.js";
import { act, attempt, onClick } from "./actions.js";
import { isBusy, on, openView, session, showSaved } from "./session.js";

let drawnFor = null;

function showHistory() {
  const { history, inForce } = session.state;
  if (drawnFor === JSON.stringify([history, inForce])) return;
  drawnFor = JSON.stringify([history, inForce]);
  const columns = [
    column("Plan", (entry) => entry.title),
    column("", (entry) => (entry.name === inForce ? [html("strong", {}, "in force")] : "")),
    column("Begins", (entry) => entry.begins?.slice(0, 16).replace("T", " ")),
    numbers("Total tardiness", (entry) => (entry.tardiness === null ? "" : amount(entry.tardiness))),
    column("Saved", (entry) => new Date(1000 * entry.saved).toLocaleString("sv").slice(0, 16)),
    column("Folder", (entry) => entry.name),
    column("", (entry) => [button("Show", () => attempt(() => showSaved(entry.name)))]),
  ];
  const marked = history.find((entry) => entry.name === inForce);
  byId("history").replaceChildren(tableOf(columns, [...history].reverse(), { marked }));
}

on("state", () => {
  showHistory();
  for (const [id, title] of [
    ["undo", session.state.undoTo],
    ["redo", session.state.redoTo],
  ]) {
    byId(id).disabled = isBusy() || !title;
    byId(id).title = title ? `To the plan "${title}"` : "";
    byId(id).querySelector("span").textContent = title ? ` to ${title}` : "";
  }
});

// Both show the plan that they lead to.
for (const name of ["undo", "redo"]) onClick(name, () => act(name).then((done) => done && openView("plan")));
