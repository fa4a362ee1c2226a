// The form for a new plan.
import { byId, html } from "../../results/report/dom.js";
import { act, attempt, onClick } from "./actions.js";
import { inTurn, post } from "./api.js";
import { contentOf, keep, localDate, numberIn, risksIn } from "./fields.js";
import { answersOf } from "./questions.js";
import { isBusy, on, session } from "./session.js";

const USUAL = { now: localDate(), "one-orientation": "yes", "attended-changeover": "yes" };
for (const input of byId("start-form").querySelectorAll("input, select")) {
  const name = input.id.replace("start-", "");
  keep(input, `start/${name}`, USUAL[name]);
}

const startForm = () => ({
  now: contentOf(byId("start-now"), "The plan's beginning"),
  lateness: byId("lateness").value,
  packing: byId("packing").value,
  oneOrientation: byId("one-orientation").checked,
  attendedChangeover: byId("attended-changeover").checked,
  spacing: numberIn("spacing", "The spacing"),
  ...risksIn(""),
  objective: byId("objective").value,
  lateFee: numberIn("late-fee", "The late fee"),
  hold: byId("start-hold").checked,
  holidays: byId("holidays").value,
  encoding: byId("encoding").value.trim(),
  onHold: byId("on-hold").checked ? "plan" : "",
  answers: answersOf("start"),
});

export async function readNow(options) {
  if (session.view !== "start") return;
  if (!session.state.files.orders.length) byId("start-reading").replaceChildren();
  else if (!isBusy() || session.state.job.kind === "read") await attempt(() => post("read", startForm()), options);
}
export const readFiles = () => inTurn(readNow);

export function showReading(job) {
  const part = (title, lines, kind) =>
    lines.length
      ? [
          html("h2", {}, title),
          html(
            "div",
            { class: kind },
            lines.map((line) => html("p", {}, line)),
          ),
        ]
      : [];
  byId("start-reading").replaceChildren(
    ...part("What must be mended", job.faults, "fault"),
    ...part("Warnings", job.warnings, "note"),
    ...part("How the files were read", job.facts, "soft"),
  );
}

let lastView = null;
on("view", () => {
  if (session.view !== lastView) inTurn(() => readNow({ keepsFaults: true }));
  lastView = session.view;
});
for (const id of ["start-form", "start-questions"]) {
  byId(id).addEventListener("change", ({ target }) => target.validity.badInput || readFiles());
}
onClick("example", () => act("example").then((done) => done && readFiles()));
onClick("make-plan", () => act("plan", startForm));
