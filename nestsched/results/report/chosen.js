// The build whose plate is shown.
import { byId, oneTabStop, showLines } from "./dom.js";
import { drawPlate, thumbnail } from "./plates.js";
import { cautionsOf, factsOf, groupKey, groupsOf, leewayOf, routeOf, titleOf } from "./sheets.js";
import { builds, choose, loads } from "./store.js";
import { column, numbers, showTable } from "./tables.js";
import { dueMoment, span } from "./words.js";

export function markChosenBar(build) {
  for (const other of builds) other.bar.classList.toggle("chosen", other === build);
  for (const load of loads) load.bar.classList.toggle("chosen", load.builds.includes(build));
  const bars = builds
    .filter((own) => !own.hasLeft)
    .sort((a, b) => a.row - b.row || a.start - b.start)
    .map((own) => own.bar);
  oneTabStop(bars, build && !build.hasLeft ? build.bar : bars[0]);
}

// `by` is "pointer" or "key" if the reader chose it, and `part` a copy to point out.
export function showBuild(build, { by = null, part = null } = {}) {
  choose(build);
  markChosenBar(build);
  byId("build-title").textContent = titleOf(build);
  byId("build-facts").textContent = factsOf(build);
  byId("build-leeway").textContent = leewayOf(build);
  showLines("build-cautions", cautionsOf(build));
  byId("build-route").replaceChildren(...routeOf(build));
  byId("plate").replaceChildren(drawPlate(build, part));
  const groups = groupsOf(build);
  const marked = part && groups.get(groupKey(part));
  const columns = [
    column("Part", (group) => (group === marked ? part.id : group.line.id)),
    numbers("Count", (group) => group.numbers.length),
    column("Stands", (group) => [thumbnail(group), group.stands]),
    column("Due", (group) => dueMoment(group.line.due)),
    numbers("Late by", (group) => (group.late ? span(group.late) : "")),
  ];
  const rows = [...groups.values()].sort((a, b) => (b === marked) - (a === marked));
  showTable("build-parts", columns, rows, { marked, action: (group) => showBuild(build, { part: group.first }) });
  if (by) byId("build-section").scrollIntoView({ block: "nearest" });
  dispatchEvent(new CustomEvent("buildshown", { detail: { by } }));
}

export const jumpTo = (part) => showBuild(part.build, { by: "pointer", part });
