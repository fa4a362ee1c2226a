const boxOf = ({ length, width }) => [[[0, 0], [length, 0], [length, width], [0, width]]];
const pathOf = (rings, point) => rings.map((ring) => `M${ring.map((at) => point(at).join(" ")).join("L")}Z`).join("");

function drawBed({ width, bed }, scale) {
  const shape = (name, rings, ...children) => svg("path", { class: name, d: pathOf(rings, ([x, y]) => [x * scale, (width - y) * scale]) }, ...children);
  return [shape("bed", bed.rim), shape("margin", bed.margin), ...bed.zones.map((rings) => shape("zone", rings, svg("title", {}, "no-build zone")))];
}

// `labelOf` gives the text on each part.
function drawPlate(build, marked, labelOf = (part) => part.id) {
  const { length, width, is_round: isRound, zones } = build.machine;
  const scale = 520 / Math.max(length, width);
  const caption = [`${isRound ? "Ø" : `${amount(length)} ×`} ${amount(width)} ${data.length}`, zones.length && "dark zones stay free", build.late && "late parts have an orange frame"];
  const plate = svg("svg", { viewBox: `-2 -2 ${length * scale + 4} ${width * scale + 22}` }, ...drawBed(build.machine, scale),
    svg("text", { x: 0, y: width * scale + 16 }, caption.filter(Boolean).join("; ")));
  for (const part of build.parts) {
    const [cos, sin] = [Math.cos, Math.sin].map((of) => of((part.angle * Math.PI) / 180));
    const point = ([u, v]) => [(part.x + cos * u - sin * v) * scale, (width - part.y - sin * u - cos * v) * scale];
    const isAround = part.outline && !part.outlined;
    const look = `part ${colourOf(build.material)} ${part.late ? "overdue" : ""} ${part === marked ? "marked" : ""} ${isAround ? "around" : ""}`;
    plate.append(svg("path", { d: pathOf(part.outlined ? part.outline : boxOf(part), point), class: look }, svg("title", {}, part.id)));
    if (isAround) plate.append(svg("path", { d: pathOf(part.outline, point), class: `outline ${colourOf(build.material)}` }));
    const [u, v, along, across] = part.outlined ? part.room : [part.length / 2, part.width / 2, part.length, part.width];
    const ems = sum([...labelOf(part)], (char) => (char.codePointAt(0) > 0x2e80 ? 1 : 0.62));
    const ways = [[0, along, across], [90, across, along]].map(([turn, long, high]) => {
      const slope = 90 - ((((90 - part.angle - turn) % 180) + 180) % 180);
      const size = Math.min(13, (long * scale - 2) / ems, (high * scale) / 1.2);
      return { slope, size, ease: size / 1.2 ** Math.abs(slope / 90) };
    });
    const { slope, size } = ways[0].ease >= ways[1].ease ? ways[0] : ways[1];
    // A number of one or two digits fits either way.
    const transform = `translate(${point([u, v]).join(" ")}) rotate(${ems < 1.3 && slope !== 90 ? 0 : -slope})`;
    if (size >= 5) plate.append(svg("text", { transform, style: `font-size:${size}px`, "text-anchor": "middle", dy: "0.35em" }, labelOf(part)));
  }
  return plate;
}

// The part from above, as it stands before any turn on the plate.
function thumbnail(part) {
  const d = pathOf(part.outline ?? boxOf(part), ([x, y]) => [x, part.width - y]);
  return svg("svg", { class: "thumbnail", viewBox: `0 0 ${part.length} ${part.width}` }, svg("path", { d, class: `outline ${colourOf(part.build.material)}` }));
}

const timesOf = (changeover) => changeover.spans.map(([from, until]) => `${moment(from)} to ${moment(until)}`).join(", and ");
const changeoverOf = ({ changeover }) =>
  `${changeover.attended ? "Before it, change" : "First change"} the powder from ${changeover.old} to ${changeover.new}: ${timesOf(changeover)}.`;

const NOT_NESTED = "This plan is not nested, so there is no plate to show.";
const titleOf = (build) => `Build ${build.number} on machine ${build.machine.id}`;
const factsOf = (build) => [
  `${build.start < 0 ? "running since " : ""}${moment(build.start)} to ${moment(build.end)}`, counted(build.parts.length, "part"), build.material,
  `${amount(most(build.parts, (part) => part.height))} ${data.length} tall`, `${percent(build.use)} of the plate`,
  build.pin && { parts: "pinned to this machine", time: "pinned to this machine and start", layout: "pinned with its layout", kept: "pinned" }[build.pin],
].filter(Boolean).join(" · ");

// 1, 2, 3, 7 reads 1-3, 7.
function ranges(numbers) {
  const runs = [];
  for (const number of numbers.filter(Boolean).sort((a, b) => a - b)) {
    if (runs.at(-1)?.[1] === number - 1) runs.at(-1)[1] = number;
    else runs.push([number, number]);
  }
  return runs.map(([first, last]) => (first === last ? first : `${first}-${last}`)).join(", ");
}

const keyOf = (part) => JSON.stringify([part.order.id, part.orientation]);

// A build's copies, by line and orientation.
function groupsOf(build) {
  const groups = new Map();
  for (const part of [...build.parts].sort((a, b) => a.order.id.localeCompare(b.order.id, "en", { numeric: true }))) {
    if (!groups.has(keyOf(part))) groups.set(keyOf(part), { ...part, first: part, mark: groups.size + 1, numbers: [] });
    groups.get(keyOf(part)).numbers.push(part.number);
  }
  return groups;
}

// What the build file lacks, if the build has one.
function meshlessOf(build) {
  const without = build.parts.filter((part) => !part.order.hasMesh);
  if (!without.length || without.length === build.parts.length) return "";
  const lines = [...new Set(without.map((part) => part.order))];
  const named = lines.map((line) => `${without.filter((part) => part.order === line).length} × ${line.name}`);
  return `Not in the build file, since they have no mesh: ${named.join(", ")}. Their places are free.`;
}

// A page for the operator: the plate with a number for each kind of part, and a line to tick for each.
function sheetOf(build) {
  const groups = groupsOf(build);
  return html("article", {}, html("h2", {}, titleOf(build)), html("p", {}, `Plan ${data.plans[point].id} · ${factsOf(build)}`),
    meshlessOf(build) ? html("p", { class: "note" }, meshlessOf(build)) : "",
    build.changeover ? html("p", { class: "note" }, changeoverOf(build)) : "",
    build.parts[0].x === null ? NOT_NESTED : drawPlate(build, null, (part) => String(groups.get(keyOf(part)).mark)),
    tableOf([
      ["No.", (group) => group.mark, true], ["Part", (group) => group.order.name], ["Count", (group) => group.numbers.length, true],
      [`Box (${data.length})`, (group) => [group.length, group.width, group.height].map(amount).join(" × ")], ["Stands", (group) => [thumbnail(group), group.stands]],
      hasOrders && ["Order", (group) => group.order.order], ["Due", (group) => dueMoment(group.order.due)],
      ["Copies", (group) => ranges(group.numbers)], ["Done", () => "☐"],
    ].filter(Boolean), [...groups.values()]));
}

function showBuild(build, marked, scroll) {
  shown = build;
  for (const other of builds) other.bar.classList.toggle("chosen", other === build);
  byId("build-title").textContent = titleOf(build);
  byId("build-facts").textContent = factsOf(build);
  byId("build-changeover").textContent = build.changeover ? changeoverOf(build) : "";
  byId("build-changeover").hidden = !build.changeover;
  byId("build-meshless").textContent = meshlessOf(build);
  byId("build-meshless").hidden = !meshlessOf(build);
  byId("plate").replaceChildren(build.parts[0].x === null ? NOT_NESTED : drawPlate(build, marked));
  const groups = groupsOf(build);
  const chosen = marked && groups.get(keyOf(marked));
  showTable("build-parts", [
    ["Part", (group) => (group === chosen ? marked.id : group.order.id)],
    ["Count", (group) => group.numbers.length, true],
    ["Stands", (group) => [thumbnail(group), group.stands]],
    ["Due", (group) => dueMoment(group.order.due)],
    ["Late by", (group) => (group.late ? span(group.late) : ""), true],
  ], [...groups.values()].sort((a, b) => (b === chosen) - (a === chosen)), { marked: chosen, action: (group) => showBuild(build, group.first, false) });
  dispatchEvent(new Event("buildshown"));
  if (scroll) byId("build-section").scrollIntoView({ block: "nearest" });
}
const jumpTo = (part) => showBuild(part.build, part, true);
