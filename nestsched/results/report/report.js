// The report as a file: its data lies in the page.
import { byId } from "./dom.js";
import { showAll } from "./plan.js";
import { data } from "./store.js";

showAll(JSON.parse(byId("data").textContent));
// A quote opens with its dates, and an explanation with its remedies. A replan opens with the late orders.
if (data.isQuote) byId("answer").before(byId("changes"));
if (data.explains) byId("late-section").before(byId("changes"));
byId("remedy-hint").hidden = data.explains || data.knee !== null;
