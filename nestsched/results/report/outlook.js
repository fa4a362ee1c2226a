// What may go wrong, and what the plan costs.
import { byId } from "./dom.js";
import { data } from "./store.js";
import { column, numbers, showSheet, showTable } from "./tables.js";
import { money, percent, promisedMoment, tardinessText } from "./words.js";

// More columns for the table of orders at risk, which the page gives its buttons.
export const riskColumns = [];

export const outlookOf = (plan) => [
  plan.meanTardiness !== null &&
    `With overruns and failures, it is ${tardinessText(Math.round(100 * plan.meanTardiness) / 100)} on average.`,
  plan.cost !== null &&
    `It costs ${money(plan.cost)}${plan.lateFees ? `, and ${money(plan.lateFees)} in late fees` : ""}.`,
  data.holds && "Builds whose plates have room wait for more orders.",
];

export function showOutlook(plan) {
  byId("risk-section").hidden = !plan.risks.length;
  const columns = [
    column("Order", ({ order }) => order),
    numbers("Chance", ({ chance }) => `${chance}%`),
    column("Safe date", ({ safe }) => promisedMoment(safe)),
    column("Why", ({ cause }) => cause),
  ];
  showTable("risks", [...columns, ...riskColumns], plan.risks, { first: 4 });
  byId("shipment-help").textContent =
    `The chance is that of being on time. The safe date is kept in ${percent(plan.confidence)} of the trials.`;
  for (const [name, table] of [
    ["shipments", plan.shipments],
    ["margins", plan.margins],
  ]) {
    byId(`${name}-section`).hidden = !table;
    if (table) showSheet(name, table);
  }
}
