// The form for an enquiry.
import { byId } from "../../results/report/dom.js";
import { data } from "../../results/report/store.js";
import { act, onClick } from "./actions.js";
import { contentOf, keep, localDate, numberIn, timeField, timeIn, timeText } from "./fields.js";
import { answersOf } from "./questions.js";
import { on, session } from "./session.js";

// The clock is read once, so that asking again is the same question.
const opened = localDate();

on("drawn", () => {
  if (session.showing.name !== session.state.inForce && byId("quote-now").dataset.keep) return;
  keep(timeField(byId("quote-now")), "quote/now", timeText(data.zero ? Math.max(0, timeIn(opened)) : 0));
  keep(timeField(byId("quote-by")), "quote/by");
  byId("quote-confidence").parentElement.hidden = data.plans[0].meanTardiness === null;
});
for (const name of ["confidence", "quantities"]) keep(byId(`quote-${name}`), `quote/${name}`);

// What is no whole number goes as it was typed, and the server says so.
const quantities = () => (byId("quote-quantities").value.match(/[^\s,;]+/g) ?? []).map((own) => Number(own) || own);
const quoteForm = () => ({
  now: contentOf(byId("quote-now"), "The time"),
  confidence: numberIn("quote-confidence", "The share of the trials", 100),
  by: contentOf(byId("quote-by"), "The date"),
  quantities: quantities(),
  answers: answersOf("quote"),
});
onClick("make-quote", () => act("quote", quoteForm));
onClick("quote-longer", () => act("quote", () => ({ ...quoteForm(), longer: true })));
