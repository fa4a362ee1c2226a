// What this tab knows and shows. Modules that follow it listen for its events.
import { byId } from "../../results/report/dom.js";
import { showAll } from "../../results/report/plan.js";
import { get, newQueue } from "./api.js";

export const session = {
  // The server's last word, and the revision that the plan on the screen belongs to.
  state: null,
  revision: null,
  view: null,
  viewsAsked: 0,
  // A "saved" plan by its name, a "preview" of a search, the "front", or "nothing".
  showing: { kind: "nothing" },
  // A job carries the name of the tab that asked for it, so no order of the answers can hide whose it is.
  tab: crypto.randomUUID(),
  // The revision that this tab has asked to change, until the change is drawn or refused.
  actedOn: null,
  // Asks the server for its state, and draws what has changed.
  refresh: async () => {},
};

// "state": it was fetched. "drawn": a plan was. "view": another was opened.
export const announce = (name) => dispatchEvent(new Event(`session-${name}`));
export const on = (name, listener) => addEventListener(`session-${name}`, listener);

export const isBusy = () => Boolean(session.state?.job?.running);
export const showsPlanInForce = () =>
  session.showing.kind === "saved" && session.showing.name === session.state.inForce;
export const isSteerable = () => showsPlanInForce() && !isBusy();
export const shownEntry = () => session.state.history.find((entry) => entry.name === session.showing.name);

// The views that draw the plan share one section.
export function switchTo(name) {
  if (name !== session.view) scrollTo(0, 0);
  session.view = name;
  sessionStorage.setItem("view", name);
  const section = name === "choices" && session.showing.kind === "front" ? "plan" : name;
  for (const own of document.querySelectorAll(".view")) own.hidden = own.id !== `${section}-view`;
  for (const tab of document.querySelectorAll("[data-view]"))
    tab.toggleAttribute("aria-current", tab.dataset.view === name);
  announce("view");
}

export function draw(facts, what, view = session.view) {
  const [left, down, stays] = [byId("gantt").scrollLeft, scrollY, view === session.view];
  session.showing = what;
  showAll(facts);
  switchTo(view);
  byId("gantt").scrollLeft = left;
  if (stays) scrollTo(0, down);
  announce("drawn");
}

// Plans and views come in the order of asking, so that a slow answer never undoes a later click.
const inOrder = newQueue();

async function drawFetched(path, what, view) {
  const { revision } = session.state;
  const facts = await get(path);
  session.revision = revision;
  draw(facts, what, view ?? session.view ?? "plan");
}
const drawSaved = (name, view) => drawFetched(`plans/${encodeURIComponent(name)}`, { kind: "saved", name }, view);

export const showSaved = (name, view = "plan") => inOrder(() => drawSaved(name, view));
export const showSavedInSameView = (name) => inOrder(() => drawSaved(name));

// The forms are about the plan in force.
export function openView(name) {
  session.viewsAsked += 1;
  sessionStorage.setItem("view", name);
  // Before the first state has come, the page has yet to open, and will open in that view.
  if (!session.state) return Promise.resolve();
  return inOrder(async () => {
    const { inForce, hasFront } = session.state;
    const isFollowing = isBusy() && session.showing.kind === "preview";
    if (name === "choices" && hasFront && !isBusy()) await drawFetched("front", { kind: "front" }, name);
    else if (inForce && !showsPlanInForce() && !isFollowing) await drawSaved(inForce, name);
    else switchTo(name);
  });
}
