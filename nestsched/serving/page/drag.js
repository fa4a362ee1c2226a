// A drag draws only on a layer of its own, so its cost does not grow with the chart.
const LEAST_DRAG = 5;
// In pixels: a start snaps to one that is allowed or to another build's end, and a change of machine alone keeps no start.
const SNAP = 10;
let draggedAt = -Infinity;
const wasDragged = () => performance.now() - draggedAt < 200;

function pointerOnChart(event) {
  const box = layout.chart.getBoundingClientRect();
  const row = Math.floor((event.clientY - box.top) / layout.row);
  const frame = byId("gantt").getBoundingClientRect();
  const isInside = row >= 0 && row < data.machines.length && event.clientX >= frame.left - 30 && event.clientX <= frame.right + 30;
  return isInside ? { row, time: layout.timeAt(event.clientX - box.left) } : null;
}

const band = (row, from, until, kind, top = 0, height = layout.row) =>
  svg("rect", { class: kind, x: layout.x(from), width: Math.max(2, layout.x(until) - layout.x(from)), y: row * layout.row + top, height });

// `drag` has `asked`, for the server; `mark`, which draws where it may go; and `aim`, which says what a drop would do.
function beginDrag(down, drag) {
  if (down.button !== 0 || !isSteerable()) return;
  const [overlay, ghost] = [svg("g", { class: "overlay" }), svg("g", { class: "overlay" })];
  const listening = new AbortController();
  const from = pointerOnChart(down);
  let [isMoving, places, last] = [false, null, down];
  const arrived = placesOf(drag.asked).then((answer) => (places = answer));
  const aim = () => (places.faults ? { text: places.faults[0] } : drag.aim(places, from, pointerOnChart(last)));

  function draw() {
    if (!places || listening.signal.aborted) return;
    if (!overlay.isConnected && !places.faults) {
      overlay.append(...drag.mark(places));
      layout.chart.append(overlay, ghost);
    }
    const target = aim();
    ghost.replaceChildren(...(target.at ? [band(...target.at, `ghost ${target.action ? "" : "barred"}`, 3, layout.row - 6)] : []));
    say(target.text, !target.action);
  }

  function end(isDropped) {
    listening.abort();
    overlay.remove();
    byId("carried")?.remove();
    if (!isMoving) return;
    draggedAt = performance.now();
    arrived.then(async () => {
      const target = isDropped ? aim() : { text: "" };
      say(target.text, !target.action);
      // The ghost stays where it was dropped until the new plan is drawn.
      if (!target.action || !(await act(...target.action))) ghost.remove();
    });
  }

  const on = (name, listener) => addEventListener(name, listener, { signal: listening.signal, capture: true });
  on("pointermove", (event) => {
    last = event;
    if (!isMoving && Math.hypot(event.clientX - down.clientX, event.clientY - down.clientY) < LEAST_DRAG) return;
    if (!isMoving) arrived.then(draw);
    if (!isMoving && drag.label) document.body.append(html("span", { id: "carried", class: drag.look }, drag.label));
    isMoving = true;
    Object.assign(byId("carried")?.style ?? {}, { left: `${event.clientX + 10}px`, top: `${event.clientY + 10}px` });
    const frame = byId("gantt").getBoundingClientRect();
    if (pointerOnChart(event)) byId("gantt").scrollLeft += 14 * ((event.clientX > frame.right - 20) - (event.clientX < frame.left + 20));
    draw();
  });
  on("pointerup", () => end(true));
  on("pointercancel", () => end(false));
  on("keydown", (event) => event.key === "Escape" && end(false));
}

function snapped(time, room, ends) {
  const reach = layout.timeAt(SNAP) - layout.timeAt(0);
  const grain = data.zero ? 300 / data.seconds : 10 ** Math.floor(Math.log10(reach / 4));
  const isOpen = (start) => room.open.some(([from, until]) => from <= start && start <= until);
  const near = (starts) => starts.filter((start) => isOpen(start) && Math.abs(start - time) <= reach).sort((a, b) => Math.abs(a - time) - Math.abs(b - time));
  const edges = room.open.flatMap(([from, until]) => [from, Math.floor(until / grain) * grain]);
  return [...near([0, ...ends]), ...near([Math.round(time / grain) * grain]), ...near(edges)][0] ?? null;
}

const buildDrag = (build) => ({
  asked: { build: build.number },
  mark: ({ machines }) => machines.flatMap((room, row) => (room.fault
    ? [band(row, 0, layout.end, "veil"), svg("text", { x: byId("gantt").scrollLeft + 8, y: (row + 0.5) * layout.row + 4 }, room.fault)]
    : room.open.filter(([from]) => from < layout.end).map(([from, until]) => band(row, from, until, "may", layout.row - 5, 5)))),
  aim({ machines }, from, at) {
    if (!at) return { text: "Drop it on a machine's row. It may start where that is marked green." };
    const [room, machine, shift] = [machines[at.row], data.machines[at.row].id, at.time - from.time];
    const wanted = Math.max(0, build.start + shift);
    const keepsNoStart = Math.abs(layout.timeAt(SNAP) - layout.timeAt(0)) > Math.abs(shift);
    if (keepsNoStart && at.row === build.row) return { text: "It stays where it is." };
    const start = keepsNoStart ? build.start : snapped(wanted, room, builds.filter((other) => other.row === at.row && other !== build).map((other) => other.end));
    const place = [at.row, start ?? wanted, (start ?? wanted) + (room.duration || build.end - build.start)];
    const reason = room.fault ?? (start === null && (room.barred.find(([since, until]) => since < wanted && wanted < until)?.[2] ?? "it is too late in the shift"));
    if (reason) return { at: place, text: `Build ${build.number} cannot go there: ${reason}.` };
    const text = `Pin build ${build.number} to ${machine}${keepsNoStart ? ", at whatever time suits" : `, from ${moment(start)}`}.`;
    return { at: place, text, action: ["move", { build: build.number, machine, start: keepsNoStart ? null : start }] };
  },
});

const lineDrag = (line) => ({
  asked: { line: line.id },
  label: nameOf(line),
  look: `chip ${colourOf(line.material)}`,
  mark: (places) => builds.map((build) =>
    (places.builds[build.number] ? band(build.row, build.start, build.end, "veil") : band(build.row, build.start, build.end, "may", layout.row - 5, 5))),
  aim(places, from, at) {
    const build = at && builds.find((own) => own.row === at.row && own.start <= at.time && at.time <= own.end);
    if (!build) return { text: "Drop it on a build that is marked green." };
    const [place, fault] = [[build.row, build.start, build.end], places.builds[build.number]];
    if (fault) return { at: place, text: `${nameOf(line)} cannot go into build ${build.number}: ${fault}.` };
    return { at: place, text: `Pin ${nameOf(line)} into build ${build.number}.`, action: ["join", { line: line.id, build: build.number }] };
  },
});

byId("gantt").addEventListener("pointerdown", (event) => {
  const build = builds.find((own) => own.bar.contains(event.target));
  if (build) beginDrag(event, buildDrag(build));
});
// The click that ends a drag chooses nothing.
byId("gantt").addEventListener("click", (event) => wasDragged() && event.stopPropagation(), true);
