// `labelOf` gives the text on each part.
function drawPlate(build, marked, labelOf = (part) => part.id) {
  const { length, width, margin } = build.machine;
  const scale = 520 / Math.max(length, width);
  const box = (x, y, along, across) => ({ x: x * scale, y: (width - y - across) * scale, width: along * scale, height: across * scale });
  const plate = svg("svg", { viewBox: `-2 -2 ${length * scale + 4} ${width * scale + 22}` },
    svg("rect", { ...box(0, 0, length, width), class: "bed" }),
    svg("rect", { ...box(margin, margin, length - 2 * margin, width - 2 * margin), class: "margin" }),
    svg("text", { x: 0, y: width * scale + 16 }, `${amount(length)} × ${amount(width)} ${data.length}${build.late ? "; late parts have an orange frame" : ""}`));
  for (const part of build.parts) {
    const place = box(part.x, part.y, part.along, part.across);
    plate.append(svg("rect", { ...place, class: `part ${colourOf(build.material)} ${part.late ? "overdue" : ""} ${part === marked ? "marked" : ""} ${part.outline ? "around" : ""}` }, svg("title", {}, part.id)));
    if (part.outline) {
      const point = ([u, v]) => (part.turned ? [part.x + part.along - v, part.y + u] : [part.x + u, part.y + v]);
      const rings = part.outline.map((ring) => `M${ring.map(point).map(([x, y]) => `${x * scale} ${(width - y) * scale}`).join("L")}Z`);
      plate.append(svg("path", { d: rings.join(""), class: `outline ${colourOf(build.material)}` }));
    }
    const ems = sum([...labelOf(part)], (char) => (char.codePointAt(0) > 0x2e80 ? 1 : 0.62));
    const fit = (along, across) => Math.min(13, (along - 2) / ems, across / 1.2);
    const upright = fit(place.height, place.width) > 1.2 * fit(place.width, place.height);
    const size = upright ? fit(place.height, place.width) : fit(place.width, place.height);
    const transform = `translate(${place.x + place.width / 2} ${place.y + place.height / 2}) rotate(${upright ? -90 : 0})`;
    if (size >= 5) plate.append(svg("text", { transform, style: `font-size:${size}px`, "text-anchor": "middle", dy: "0.35em" }, labelOf(part)));
  }
  return plate;
}

// The part from above, as it stands before any turn on the plate.
function thumbnail(part) {
  const [length, width] = part.turned ? [part.across, part.along] : [part.along, part.across];
  const rings = part.outline ?? [[[0, 0], [length, 0], [length, width], [0, width]]];
  const d = rings.map((ring) => `M${ring.map(([x, y]) => `${x} ${width - y}`).join("L")}Z`).join("");
  return svg("svg", { class: "thumbnail", viewBox: `0 0 ${length} ${width}` }, svg("path", { d, class: `outline ${colourOf(part.build.material)}` }));
}

const timesOf = (changeover) => changeover.spans.map(([from, until]) => `${moment(from)} to ${moment(until)}`).join(", and ");
const changeoverOf = ({ changeover }) =>
  `${changeover.attended ? "Before it, change" : "First change"} the powder from ${changeover.old} to ${changeover.new}: ${timesOf(changeover)}.`;

const NOT_NESTED = "This plan is not nested, so there is no plate to show.";
const titleOf = (build) => `Build ${build.number} on machine ${build.machine.id}`;
const factsOf = (build) => [
  `${build.start < 0 ? "running since " : ""}${moment(build.start)} to ${moment(build.end)}`, counted(build.parts.length, "part"), build.material,
  `${amount(most(build.parts, (part) => part.height))} ${data.length} tall`, `${percent(build.use)} of the plate`,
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

// A page for the operator: the plate with a number for each kind of part, and a line to tick for each.
function sheetOf(build) {
  const groups = groupsOf(build);
  const sides = (part) => (part.turned ? [part.across, part.along] : [part.along, part.across]);
  return html("article", {}, html("h2", {}, titleOf(build)), html("p", {}, factsOf(build)),
    build.changeover ? html("p", { class: "note" }, changeoverOf(build)) : "",
    build.parts[0].x === null ? NOT_NESTED : drawPlate(build, null, (part) => String(groups.get(keyOf(part)).mark)),
    tableOf([
      ["No.", (group) => group.mark, true], ["Part", (group) => group.order.name], ["Count", (group) => group.numbers.length, true],
      [`Box (${data.length})`, (group) => [...sides(group), group.height].map(amount).join(" × ")], ["Stands", (group) => [thumbnail(group), group.stands]],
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
  if (scroll) byId("build-section").scrollIntoView({ block: "nearest" });
}
const jumpTo = (part) => showBuild(part.build, part, true);
