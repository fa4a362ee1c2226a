// The tabs, the line of a running job, and the banner that says which plan is shown.
import { byId } from "../../results/report/dom.js";
import { showPictures } from "../../results/report/plan.js";
import { chosen, data, point } from "../../results/report/store.js";
import { act, attempt, onClick } from "./actions.js";
import { hasBuildFile } from "./downloads.js";
import { keep, type } from "./fields.js";
import { isBusy, isSteerable, on, openView, session, shownEntry, showSaved, showsPlanInForce } from "./session.js";

const FIRST_WAIT = "getting ready; the very first search compiles for up to a minute";

function showTabs() {
  const { history, inForce, files, job } = session.state;
  for (const node of document.querySelectorAll(".acts")) node.disabled = isBusy() && job.kind !== "read";
  for (const tab of document.querySelectorAll("[data-view]")) {
    const isOpen = { start: true, history: history.length, plan: inForce || session.showing.kind !== "nothing" };
    tab.disabled = !(isOpen[tab.dataset.view] ?? inForce);
  }
  byId("make-plan").disabled ||= !files.orders.length;
}

function showJob() {
  const { job } = session.state;
  byId("busy").hidden = !isBusy();
  if (!isBusy()) return;
  const waiting = job.text || (job.kind === "read" ? "" : FIRST_WAIT);
  const progress = job.stopping ? "stopping" : job.seconds === null ? waiting : `${Math.round(job.seconds)} s`;
  byId("busy-text").textContent = [job.title, progress].filter(Boolean).join(": ");
  byId("stop").hidden = job.kind === "read";
}

function bannerOf(entry) {
  const { kind, name } = session.showing;
  if (kind === "front") return { text: "Not in force: choose a point", take: "Take this plan" };
  if (kind !== "saved") return { text: kind === "preview" ? "The best plan so far" : "" };
  const title = entry?.title ?? name;
  if (showsPlanInForce()) return { text: `In force: ${title}` };
  if (name === session.state.offer && entry.made_late.length) {
    const [named, more] = [entry.made_late.slice(0, 5).join(", "), entry.made_late[5] ? " and more" : ""];
    return {
      text: `${title}: this makes ${named}${more} late. Put it in force?`,
      take: "Yes",
      back: "No, keep the plan",
    };
  }
  return { text: `Not in force: ${title}`, take: data.isQuote ? "Accept the order" : "Put it in force" };
}

function showBanner() {
  const [entry, { kind, name }] = [shownEntry(), session.showing];
  const { text, take, back = "Back to the plan in force" } = bannerOf(entry);
  byId("banner").classList.toggle("other", !showsPlanInForce());
  byId("banner-text").textContent = text;
  Object.assign(byId("take"), { textContent: take, hidden: !take });
  Object.assign(byId("back"), { textContent: back, hidden: !take || !session.state.inForce });
  byId("longer").hidden = byId("steer").hidden = byId("hold-switch").hidden = !showsPlanInForce();
  if (!isBusy()) byId("hold").checked = Boolean(data?.holds);
  byId("front-again").hidden = kind !== "front";
  byId("against").parentElement.hidden = (data?.plans[0].cost ?? null) === null;
  byId("against-again").hidden = kind !== "front" || byId("against").parentElement.hidden;
  byId("quote-longer").hidden = !(data?.isQuote && name === session.state.offer);
  // What a search shows on its way is never saved, and so must not reach the floor.
  for (const id of ["workbook", "build-sheet", "print-one", "print-all"]) byId(id).hidden = !entry;
  byId("build-file").hidden = !entry || !chosen || !hasBuildFile(chosen);
  document.body.classList.toggle("steerable", isSteerable());
}

function showControls() {
  showTabs();
  showJob();
  showBanner();
}

async function take() {
  const { kind, name } = session.showing;
  if (kind !== "front") return act("force", () => ({ plan: name }));
  const answer = await act("take", () => ({ index: point, [data.against]: data.plans[point][data.against] }));
  if (answer) await showSaved(answer.plan);
}

function back() {
  if (session.showing.name === session.state.offer) type("plan/declined", session.state.offer);
  return attempt(() => openView("plan"));
}

for (const name of ["state", "drawn"]) on(name, showControls);
addEventListener("buildshown", showBanner);
// The chart takes its width only once it can be seen.
on("view", () => byId("plan-view").hidden || showPictures());
for (const tab of document.querySelectorAll("[data-view]")) {
  tab.addEventListener("click", () => attempt(() => openView(tab.dataset.view)));
}
onClick("stop", () => act("stop"));
onClick("longer", () => act("longer"));
for (const [id, choice] of [
  ["find-front", byId("against")],
  ["front-again", byId("against-again")],
]) {
  keep(choice, "settings/against", "makespan");
  onClick(id, () => act("front", () => ({ against: data.plans[0].cost === null ? "makespan" : choice.value })));
}
onClick("hold", () => {
  const hold = byId("hold").checked;
  return act("hold", () => ({ hold }));
});
onClick("take", take);
onClick("back", back);
