// Dragging a build to another time or machine.
import { showBuild } from "../../results/report/chosen.js";
import { byId, svg } from "../../results/report/dom.js";
import { layout } from "../../results/report/gantt.js";
import { builds, data } from "../../results/report/store.js";
import { moment } from "../../results/report/words.js";
import { band, beginDrag } from "./drag.js";

// In pixels: a start snaps to one that is allowed or to another build's end, and a change of machine alone keeps no start.
const SNAP = 10;
const reach = () => layout.timeAt(SNAP) - layout.timeAt(0);

function snapped(time, room, ends) {
  const grain = data.zero ? 300 / data.seconds : 10 ** Math.floor(Math.log10(reach() / 4));
  const isOpen = (start) => room.open.some(({ from, until }) => from <= start && start <= until);
  const distance = (start) => Math.abs(start - time);
  const near = (starts) =>
    starts.filter((own) => isOpen(own) && distance(own) <= reach()).sort((a, b) => distance(a) - distance(b));
  const edges = room.open.flatMap(({ from, until }) => [from, Math.floor(until / grain) * grain]);
  return [...near([0, ...ends]), ...near([Math.round(time / grain) * grain]), ...near(edges)][0] ?? null;
}

function markRoom(room, row) {
  if (room.fault) {
    const place = { x: byId("gantt").scrollLeft + 8, y: (row + 0.5) * layout.row + 4 };
    return [band({ row, start: 0, end: layout.end }, "veil"), svg("text", place, room.fault)];
  }
  const shown = room.open.filter(({ from }) => from < layout.end);
  return shown.map(({ from, until }) => band({ row, start: from, end: until }, "may", layout.row - 5, 5));
}

function aimBuild(build, rooms, from, at) {
  if (!at) return { text: "Drop it on a machine's row. It may start where that is marked green." };
  const [room, machine, shift] = [rooms[at.row], data.machines[at.row].id, at.time - from.time];
  const wanted = Math.max(0, build.start + shift);
  const keepsNoStart = Math.abs(shift) < reach();
  if (keepsNoStart && at.row === build.row) return { text: "It stays where it is." };
  const ends = builds.filter((other) => other.row === at.row && other !== build).map((other) => other.end);
  const start = keepsNoStart ? build.start : snapped(wanted, room, ends);
  const place = {
    row: at.row,
    start: start ?? wanted,
    end: (start ?? wanted) + (room.duration || build.end - build.start),
  };
  const bar = room.barred.find(({ since, until }) => since < wanted && wanted < until);
  const reason = room.fault ?? (start === null && (bar?.reason ?? "it is too late in the shift"));
  if (reason) return { place, text: `Build ${build.number} cannot go there: ${reason}.` };
  const text = `Pin build ${build.number} to ${machine}${keepsNoStart ? ", at whatever time suits" : `, from ${moment(start)}`}.`;
  return { place, text, action: "move", asked: { build: build.number, machine, start: keepsNoStart ? null : start } };
}

byId("gantt").addEventListener("pointerdown", (event) => {
  const build = builds.find((own) => own.bar.contains(event.target));
  if (!build) return;
  beginDrag(event, {
    subject: { build: build.number },
    mark: ({ machines }) => machines.flatMap(markRoom),
    aim: ({ machines }, from, at) => aimBuild(build, machines, from, at),
    onDrop: () => showBuild(build),
  });
});
