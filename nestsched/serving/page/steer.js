// Steering without a drag: rushing an order, and the form under the chosen build.
import { byId, html } from "../../results/report/dom.js";
import { chosen, data, lineEntries } from "../../results/report/store.js";
import { nameOf, promisedMoment } from "../../results/report/words.js";
import { act, onClick } from "./actions.js";
import { post } from "./api.js";
import { contentOf, keep, numberIn, timeField, timeText, type, typed, typedKeys } from "./fields.js";
import { isBusy, on, session, showsPlanInForce } from "./session.js";

export const orderOf = (line) => line.order ?? line.id;
export const waitingEntries = () =>
  lineEntries()
    .filter(({ last }) => last && last.build.start >= 0)
    .sort((a, b) => b.late - a.late);

export function hint(text, isBarred = false) {
  byId("hint").textContent = text;
  byId("hint").classList.toggle("barred", isBarred);
}

// Where a build or a line may go. Each is asked once for a plan.
const known = new Map();
export function placesOf(subject) {
  const asked = { revision: session.revision, ...subject };
  const key = JSON.stringify(asked);
  const forget = (error) => {
    known.delete(key);
    return { faults: error.faults };
  };
  if (!known.has(key)) known.set(key, post("places", asked).catch(forget));
  return known.get(key);
}

// The revision at which the planner chose the build, if they did. Another tab's change does not renew it.
let chosenAt = null;
let returnsFocus = false;

async function showPinForm() {
  const build = chosen;
  byId("pin-form").hidden = !showsPlanInForce() || build.start < 0;
  byId("lift").hidden = !build.pin;
  if (byId("pin-form").hidden) return;
  const options = data.machines.map((machine) => html("option", { value: machine.id }, machine.id));
  const key = `pin/${build.number}/${build.content}/`;
  byId("pin-machine").replaceChildren(...options);
  keep(byId("pin-machine"), `${key}machine`, build.machine.id);
  const start = timeField(byId("pin-start"));
  if (start.dataset.keep !== `${key}start`) start.value = "";
  keep(start, `${key}start`, build.pin === "time" ? timeText(build.start) : "");
  keep(byId("slicer-time"), `${key}slicer-time`, String(build.slicerTime ?? ""));
  const { machines = [] } = await placesOf({ build: build.number });
  for (const [at, { fault }] of machines.entries()) if (fault) options[at].append(` (no: ${fault})`);
}

addEventListener("buildshown", ({ detail }) => {
  if (detail.by) chosenAt = session.revision;
  showPinForm();
  if (detail.by === "key" && !byId("pin-form").hidden) byId("pin-machine").focus();
});

function showChoices() {
  const [entries, ready] = [waitingEntries(), new Map()];
  for (const entry of entries)
    ready.set(orderOf(entry.line), Math.max(entry.ready, ready.get(orderOf(entry.line)) ?? 0));
  const orders = [...ready].map(([order, time]) =>
    html("option", { value: order }, `${order}, ready ${promisedMoment(time)}`),
  );
  const lines = entries.map(({ line }) => html("option", { value: line.id }, nameOf(line)));
  for (const [id, options] of [
    ["rush-order", orders],
    ["join-line", lines],
  ]) {
    byId(id).replaceChildren(...options);
    if (!options.some((own) => own.value === typed(`steer/${id}`)) && typed(`steer/${id}`)) type(`steer/${id}`, null);
    keep(byId(id), `steer/${id}`, options[0]?.value);
  }
  keep(timeField(byId("rush-by")), "steer/rush-by");
}

on("drawn", () => {
  if (!showsPlanInForce()) return;
  showChoices();
  hint(
    "Drag a build to another time or machine. By keyboard: the arrows go from build to build, and Enter opens its form.",
  );
  if (session.actedOn === null || session.actedOn === session.revision) return;
  session.actedOn = null;
  chosenAt &&= session.revision;
  for (const key of typedKeys("pin/")) type(key, null);
  if (returnsFocus) chosen?.bar.focus({ preventScroll: true });
  returnsFocus = false;
});

// A button loses the focus while its job runs. After a refusal, the form has it again.
on("state", () => {
  if (returnsFocus && !isBusy() && document.activeElement === document.body)
    byId("pin-machine").focus({ preventScroll: true });
});

async function actOnBuild(name, ask = () => ({})) {
  const { number } = chosen;
  returnsFocus = true;
  const revision = chosenAt ?? session.revision;
  const done = await act(name, () => ({ build: number, ...ask() }), revision);
  // The refusal has told the planner, who now sees the new plan.
  if (!done && revision !== session.revision) chosenAt = session.revision;
}

export const rushOrder = (order, ask = () => ({})) => act("rush", () => ({ order, ...ask() }));

onClick("pin", () =>
  actOnBuild("move", () => ({
    machine: byId("pin-machine").value,
    start: contentOf(byId("pin-start"), "The start") || null,
  })),
);
onClick("slicer", () => actOnBuild("slicer", () => ({ time: numberIn("slicer-time", "The slicer's time") })));
onClick("lift", () => actOnBuild("lift"));
onClick("join", () => actOnBuild("join", () => ({ line: byId("join-line").value })));
onClick("rush", () =>
  rushOrder(byId("rush-order").value, () => ({ by: contentOf(byId("rush-by"), "The date") || null })),
);
