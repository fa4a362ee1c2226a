// Dragging over the chart. It draws only on a layer of its own, so its cost does not grow with the chart.
import { byId, html, svg } from "../../results/report/dom.js";
import { layout } from "../../results/report/gantt.js";
import { data } from "../../results/report/store.js";
import { act } from "./actions.js";
import { isSteerable, session } from "./session.js";
import { hint, placesOf } from "./steer.js";

const LEAST_DRAG = 5;
let draggedAt = -Infinity;
export const wasDragged = () => performance.now() - draggedAt < 200;

function pointerOnChart(event) {
  const box = layout.chart.getBoundingClientRect();
  const row = Math.floor((event.clientY - box.top) / layout.row);
  const frame = byId("gantt").getBoundingClientRect();
  const isInside =
    row >= 0 && row < data.machines.length && event.clientX >= frame.left - 30 && event.clientX <= frame.right + 30;
  return isInside ? { row, time: layout.timeAt(event.clientX - box.left) } : null;
}

export function band({ row, start, end }, kind, top = 0, height = layout.row) {
  const width = Math.max(2, layout.x(end) - layout.x(start));
  return svg("rect", { class: kind, x: layout.x(start), width, y: row * layout.row + top, height });
}

// `drag` has a `subject`, for the server; `mark`, which draws where it may go; and `aim`, which says what a drop
// would do: a `text`, the `place`, and an `action` with what is `asked`, if it is allowed.
export function beginDrag(down, drag) {
  if (down.button !== 0 || !isSteerable()) return;
  const [overlay, ghost] = [svg("g", { class: "overlay" }), svg("g", { class: "overlay" })];
  const [listening, from, { revision }] = [new AbortController(), pointerOnChart(down), session];
  let [isMoving, places, last] = [false, null, down];
  const arrived = placesOf(drag.subject).then((answer) => {
    places = answer;
  });

  function aim() {
    if (revision !== session.revision)
      return { text: "Another plan has come into force since this drag began. Try again." };
    return places.faults ? { text: places.faults[0] } : drag.aim(places, from, pointerOnChart(last));
  }

  function draw() {
    if (!places || listening.signal.aborted) return;
    if (!overlay.isConnected && !places.faults && revision === session.revision) {
      overlay.append(...drag.mark(places));
      layout.chart.append(overlay, ghost);
    }
    const { place, action, text } = aim();
    ghost.replaceChildren(place ? band(place, `ghost ${action ? "" : "barred"}`, 3, layout.row - 6) : "");
    hint(text, !action);
  }

  async function end(isDropped) {
    listening.abort();
    overlay.remove();
    byId("carried")?.remove();
    if (!isMoving) return;
    draggedAt = performance.now();
    await arrived;
    const { action, asked, text } = isDropped ? aim() : { text: "" };
    hint(text, !action);
    if (action) drag.onDrop?.();
    // The ghost stays where it was dropped until the job has ended.
    if (!action || !(await act(action, () => asked, revision))) ghost.remove();
  }

  function move(event) {
    last = event;
    if (!isMoving && Math.hypot(event.clientX - down.clientX, event.clientY - down.clientY) < LEAST_DRAG) return;
    if (!isMoving) arrived.then(draw);
    if (!isMoving && drag.label) document.body.append(html("span", { id: "carried", class: drag.look }, drag.label));
    isMoving = true;
    Object.assign(byId("carried")?.style ?? {}, { left: `${event.clientX + 10}px`, top: `${event.clientY + 10}px` });
    const frame = byId("gantt").getBoundingClientRect();
    const push = (event.clientX > frame.right - 20) - (event.clientX < frame.left + 20);
    if (pointerOnChart(event)) byId("gantt").scrollLeft += 14 * push;
    draw();
  }

  const listen = (name, listener) => addEventListener(name, listener, { signal: listening.signal, capture: true });
  listen("pointermove", move);
  listen("pointerup", () => end(true));
  listen("pointercancel", () => end(false));
  listen("keydown", (event) => event.key === "Escape" && end(false));
}

// The click that ends a drag chooses nothing.
byId("gantt").addEventListener("click", (event) => wasDragged() && event.stopPropagation(), true);
