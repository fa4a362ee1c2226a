// The order lines under the chart. One that is dragged into an earlier build rushes its order.
import { button, byId, oneTabStop } from "../../results/report/dom.js";
import { layout } from "../../results/report/gantt.js";
import { colourOf } from "../../results/report/plates.js";
import { builds } from "../../results/report/store.js";
import { nameOf } from "../../results/report/words.js";
import { band, beginDrag, wasDragged } from "./drag.js";
import { showKept, type } from "./fields.js";
import { on, showsPlanInForce } from "./session.js";
import { hint, orderOf, waitingEntries } from "./steer.js";

const MOST_CHIPS = 200;

function aimLine(line, ways, at) {
  const place = at && builds.find((own) => own.row === at.row && own.start <= at.time && at.time <= own.end);
  if (!place) return { text: "Drop it on a build that is marked green." };
  const { fault, rushes } = ways[place.number];
  if (fault) return { place, text: `${nameOf(line)} cannot go into build ${place.number}: ${fault}.` };
  const text = rushes
    ? `Rush ${orderOf(line)}: all its lines as early as they can be.`
    : `Pin ${nameOf(line)} into build ${place.number}.`;
  return { place, text, action: "join", asked: { line: line.id, build: place.number } };
}

const lineDrag = (line) => ({
  subject: { line: line.id },
  label: nameOf(line),
  look: `chip ${colourOf(line.material)}`,
  mark: (places) =>
    builds.map((build) =>
      places.builds[build.number].fault ? band(build, "veil") : band(build, "may", layout.row - 5, 5),
    ),
  aim: (places, _, at) => aimLine(line, places.builds, at),
});

function chooseLine(line) {
  if (wasDragged()) return;
  type("steer/join-line", line.id);
  type("steer/rush-order", orderOf(line));
  showKept();
  hint(`${nameOf(line)} is chosen. Rush its order, or choose a build and put the line into it.`);
}

function showChips() {
  if (!showsPlanInForce()) return;
  const wanted = byId("line-search").value.trim().toLowerCase();
  const matches = ({ line }) =>
    [line.id, line.name, line.order, line.customer].join(" ").toLowerCase().includes(wanted);
  const chips = waitingEntries()
    .filter(matches)
    .slice(0, MOST_CHIPS)
    .map(({ line, late }) => {
      const chip = button(
        nameOf(line),
        () => chooseLine(line),
        `chip ${colourOf(line.material)} ${late ? "overdue" : ""}`,
      );
      chip.addEventListener("pointerdown", (event) => beginDrag(event, lineDrag(line)));
      return chip;
    });
  oneTabStop(chips);
  byId("chips").replaceChildren(...chips);
}

on("drawn", showChips);
byId("line-search").addEventListener("input", showChips);
