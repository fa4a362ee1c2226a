// Doing what the planner has asked for, and saying what came of it.
import { button, byId, html } from "../../results/report/dom.js";
import { inTurn, post, Refusal } from "./api.js";
import { session } from "./session.js";

function showBox(id, lines) {
  byId(id).replaceChildren(
    button("Close", () => showBox(id, [])),
    ...lines.map((line) => html("p", {}, line)),
  );
  byId(id).hidden = !lines.length;
}
export const showFaults = (faults) => showBox("faults", faults);
export const showSaid = (lines) => showBox("said", lines);

// It gives false if the work was refused, and shows why.
export async function attempt(work, { keepsFaults = false } = {}) {
  if (!keepsFaults) showFaults([]);
  try {
    return (await work()) ?? true;
  } catch (error) {
    if (!(error instanceof Refusal)) throw error;
    showFaults(error.faults);
    return false;
  } finally {
    await session.refresh();
  }
}

const underWay = new Set();

// `ask` gives the request, and may refuse. An action belongs to the plan that was on the screen when it began.
export async function act(name, ask = () => ({}), revision = session.revision) {
  const key = `${name} ${revision}`;
  if (underWay.has(key)) return false;
  underWay.add(key);
  showSaid([]);
  async function work() {
    try {
      session.actedOn = revision;
      const answer = await post(name, { revision, tab: session.tab, ...ask() });
      showSaid(answer.said ?? []);
      return answer;
    } catch (error) {
      // Once the refusal can be read, the planner may try again.
      session.actedOn = null;
      underWay.delete(key);
      throw error;
    }
  }
  return inTurn(() => attempt(work)).finally(() => underWay.delete(key));
}

export const onClick = (id, action) => byId(id).addEventListener("click", action);

// The second click of a double click would meet the plan that the first has made.
addEventListener(
  "click",
  (event) => {
    if (event.detail > 1 && event.target.closest("button.acts, button.once")) event.stopPropagation();
  },
  true,
);
