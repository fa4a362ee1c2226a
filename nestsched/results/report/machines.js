// The machines: their use, their changeovers, and each one's builds in order.
import { showBuild } from "./chosen.js";
import { byId } from "./dom.js";
import { builds, byStart, data } from "./store.js";
import { column, numbers, showTable } from "./tables.js";
import { moment, most, percent, span, sum, timesOf } from "./words.js";

export const buildsOn = (machine) => byStart(builds.filter((build) => build.machine === machine && !build.hasLeft));

export function showMachines(plan) {
  const busy = (own) => sum(own, (build) => build.end - Math.max(0, build.start));
  const columns = [
    column("Machine", ({ machine }) => machine.id),
    column(
      "Builds in order",
      ({ own }) =>
        own
          .slice(0, 40)
          .map((build) => build.number)
          .join(", ") + (own[40] ? ", …" : ""),
    ),
    numbers("Parts", ({ own }) => sum(own, (build) => build.parts.length)),
    numbers("Busy", ({ own }) => span(busy(own))),
    numbers("Share of the plan", ({ own }) => percent(busy(own) / (plan.makespan || 1))),
    numbers("Plate use", ({ own }) => (own.length ? percent(sum(own, (build) => build.use) / own.length) : "")),
    column("Free from", ({ own }) => (own.length ? moment(most(own, (build) => build.end)) : "")),
  ];
  showTable(
    "machines",
    columns,
    data.machines.map((machine) => ({ machine, own: buildsOn(machine) })),
    { first: 30 },
  );
}

export function showChangeovers() {
  const begins = (build) => build.changeover.spans[0].from;
  const changing = builds.filter((build) => build.changeover).sort((a, b) => begins(a) - begins(b));
  byId("changeover-section").hidden = !changing.length;
  const columns = [
    column("Machine", (build) => build.machine.id),
    column("From", (build) => build.changeover.old),
    column("To", (build) => build.changeover.new),
    column("When", (build) => timesOf(build.changeover)),
    numbers("For build", (build) => build.number),
  ];
  showTable("changeovers", columns, changing, { action: (build) => showBuild(build, { by: "pointer" }) });
}
