// What would help the late orders.
import { button, byId, html, showLines } from "../../results/report/dom.js";
import { causeColumns } from "../../results/report/orders.js";
import { riskColumns } from "../../results/report/outlook.js";
import { data } from "../../results/report/store.js";
import { column, numbers, tableOf } from "../../results/report/tables.js";
import { money, span, tardinessText } from "../../results/report/words.js";
import { act, onClick } from "./actions.js";
import { keep, type } from "./fields.js";
import { on, openView, session, showSaved, showsPlanInForce } from "./session.js";
import { rushOrder } from "./steer.js";

let drawnFor = null;

async function adopt(index, { change }) {
  const answer = await act("adopt", () => ({ index, change }));
  if (answer) await showSaved(answer.plan);
}

function showRemedies() {
  const { remedies } = session.state;
  const outline = JSON.stringify([session.revision, remedies]);
  if (session.view !== "remedies" || !showsPlanInForce() || drawnFor === outline) return;
  drawnFor = outline;
  const orders = data.plans[0].causes.map(({ order, late }) =>
    html("option", { value: order }, `${order}, ${span(late)} late`),
  );
  for (const { order, chance } of data.plans[0].risks)
    orders.push(html("option", { value: order }, `${order}, at risk: ${chance}% on time`));
  const all = html("option", { value: "" }, orders.length ? "all late orders" : "no order is late");
  byId("remedy-order").replaceChildren(all, ...orders);
  keep(byId("remedy-order"), `remedies/${session.state.inForce}`);
  showLines("remedy-notes", remedies?.notes ?? []);
  const choices = remedies?.choices ?? [];
  const columns = [
    column("Change", (own) => own.change),
    numbers("Total tardiness", (own) => tardinessText(own.tardiness)),
    choices.some((own) => own.mean !== null) && numbers("Mean tardiness", (own) => tardinessText(own.mean)),
    choices.some((own) => own.price !== null) && numbers("Price", (own) => money(own.price)),
    column("On time", (own) => own.onTime),
    column("Less late", (own) => own.lessLate),
    column("Later", (own) => own.later),
    column("", (own) => [button("Adopt", () => adopt(choices.indexOf(own), own), "acts")]),
  ];
  byId("remedies").replaceChildren(choices.length ? tableOf(columns, choices) : "");
}

async function findFor(order) {
  type(`remedies/${session.state.inForce}`, order);
  await openView("remedies");
  await act("explain", () => ({ order }));
}

const buttons = column("", ({ order }) => [
  button("Rush", () => rushOrder(order), "acts steers"),
  button("Remedies", () => findFor(order), "acts steers"),
]);
for (const columns of [causeColumns, riskColumns]) columns.push(buttons);
for (const name of ["view", "state"]) on(name, showRemedies);
onClick("find-remedies", () => findFor(byId("remedy-order").value || null));
