// The form for the next morning.
import { byId } from "../../results/report/dom.js";
import { data } from "../../results/report/store.js";
import { act, onClick } from "./actions.js";
import { addSpan, facts, showFacts } from "./facts.js";
import { contentOf, keep, risksIn, timeField, timeIn, timeText, type, typedKeys } from "./fields.js";
import { marks, showMarks } from "./marks.js";
import { answersOf } from "./questions.js";
import { on, session, showsPlanInForce } from "./session.js";

// The form is drawn anew only for what another tab or another plan has changed, and so keeps the focus.
let drawnFor = null;
const outline = () => JSON.stringify([session.revision, typedKeys("morning/").sort(), byId("morning-now").value]);

function showMorning() {
  if (session.view !== "morning" || !showsPlanInForce()) return;
  keep(timeField(byId("morning-now")), "morning/now", timeText(data.zero ? 86400 / data.seconds : 24));
  if (drawnFor === outline()) return;
  drawnFor = outline();
  showMarks(timeIn(byId("morning-now").value));
  showFacts();
}

const morningForm = () => ({
  now: contentOf(byId("morning-now"), "The time"),
  freeze: Number(contentOf(byId("freeze"), "The number of hours")),
  ...risksIn("morning-"),
  marks: marks(),
  ...facts(),
  answers: answersOf("morning"),
});

keep(byId("freeze"), "settings/freeze", "8");
for (const name of ["time-spread", "failure-rate"]) keep(byId(`morning-${name}`), `morning/${name}`);
for (const name of ["view", "state"]) on(name, showMorning);
for (const name of ["input", "change", "click"]) {
  byId("morning-view").addEventListener(name, ({ target }) => {
    if (target.id === "morning-now") showMorning();
    else if (drawnFor) drawnFor = outline();
  });
}
onClick("add-downtime", () => addSpan("downtime"));
onClick("add-absence", () => addSpan("absent"));
onClick("add-shift", () => addSpan("extra_shifts"));
onClick("clear-morning", () => {
  for (const key of typedKeys("morning/")) type(key, null);
  showMorning();
});
onClick("replan", () => act("morning", morningForm));
