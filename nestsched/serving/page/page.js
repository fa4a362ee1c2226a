// The page asks the server for its state, and draws what that says.
import { byId } from "../../results/report/dom.js";
import { showFaults, showSaid } from "./actions.js";
import { get, newQueue } from "./api.js";
import "./controls.js";
import "./drag_build.js";
import "./drag_line.js";
import { confirming, showKept, typed } from "./fields.js";
import "./files.js";
import "./history.js";
import "./machine_list.js";
import "./morning.js";
import "./quote.js";
import "./remedies.js";
import { announce, draw, isBusy, openView, session, showSaved, showSavedInSameView, switchTo } from "./session.js";
import { showReading } from "./start.js";

const [BUSY_POLL, IDLE_POLL, PREVIEW_PAUSE] = [200, 2000, 500];
const FORM_OF = { solve: "start", replan: "morning", quote: "quote" };
let [endedJob, jobAtOpening] = [null, null];
const isOwn = (job) => job.tab === session.tab || job.number === jobAtOpening;

let previewed = { key: null, isPending: false };
async function showPreview(job) {
  const key = `${job.number} ${job.previews}`;
  if (!job.previews || previewed.isPending || previewed.key === key) return;
  const isFirst = !previewed.key?.startsWith(`${job.number} `);
  previewed = { key, isPending: true };
  const facts = await get("preview").catch(() => null);
  // A tab in which the planner is busy with something else stays there.
  const follows = session.view === "plan" || (isFirst && isOwn(job));
  if (facts && follows && isBusy() && session.state.job.number === job.number) draw(facts, { kind: "preview" }, "plan");
  setTimeout(() => {
    previewed.isPending = false;
  }, PREVIEW_PAUSE);
}

async function showOutcome(job) {
  if (job.kind === "read") return showReading(job);
  const [{ inForce }, wasPreview] = [session.state, session.showing.kind === "preview"];
  if (!isOwn(job) && !wasPreview) return;
  showSaid(job.said);
  if (job.plan) return isOwn(job) ? showSaved(job.plan) : showSavedInSameView(job.plan);
  session.actedOn = null;
  for (const overlay of document.querySelectorAll(".overlay")) overlay.remove();
  const asks = `Nothing is planned yet. Answer the ${job.questions[1] ? "questions" : "question"} in the form, and try again.`;
  showFaults(job.questions.length ? [...job.faults, asks] : job.faults);
  if (wasPreview) await (inForce ? showSavedInSameView(inForce) : openView("start"));
  if (job.kind === "pareto" && !job.faults.length) await openView("choices");
  if (job.questions.length) {
    announce("state");
    byId(`${FORM_OF[job.kind]}-questions`)?.scrollIntoView({ block: "center" });
  }
}

// A reload comes back to its view, or to an offer that still waits for a yes.
async function open() {
  const { inForce, offer, history } = session.state;
  const view = sessionStorage.getItem("view") ?? "plan";
  if (isBusy()) jobAtOpening = session.state.job.number;
  else endedJob = session.state.job?.number;
  if (!inForce) return switchTo(view === "history" && history.length ? view : "start");
  const { viewsAsked } = session;
  await showSaved(inForce, view);
  // A tab may have been clicked while the plan was on its way.
  if (viewsAsked !== session.viewsAsked) return;
  if (view === "plan" && offer && typed("plan/declined") !== offer) await showSaved(offer);
  else await openView(view);
}

async function catchUp() {
  const before = session.state;
  session.state = await confirming(() => get("state"));
  const { job, inForce, revision } = session.state;
  showKept();
  if (!before) await open();
  if (job && !job.running && job.number !== endedJob) {
    endedJob = job.number;
    await showOutcome(job);
  }
  const hasChanged =
    revision !== session.revision || (before && before.inForce !== inForce && session.showing.name !== inForce);
  // A job saves its plan before it ends. Drawn twice, that would lose the focus.
  if (inForce && hasChanged && !isBusy() && session.showing.kind !== "preview") await showSavedInSameView(inForce);
  if (!inForce) session.revision = revision;
  if (isBusy()) showPreview(job);
  announce("state");
}

let [timer, isCutOff] = [null, false];

function showTrouble(error) {
  isCutOff = true;
  showFaults(error.faults ?? [`A fault in the page: ${error.message}`]);
  // A plan that cannot be opened must not keep a new one from being made.
  if (session.state && session.showing.kind === "nothing") {
    session.revision = session.state.revision;
    switchTo(session.view ?? "start");
    announce("state");
  }
  byId("busy").hidden = true;
  if (!error.faults) reportError(error);
}

// One at a time, so that an older answer never comes last.
const oneByOne = newQueue();
session.refresh = () =>
  oneByOne(async () => {
    try {
      await catchUp();
      if (isCutOff) showFaults([]);
      isCutOff = false;
    } catch (error) {
      showTrouble(error);
    }
    clearTimeout(timer);
    timer = setTimeout(session.refresh, isBusy() && !isCutOff ? BUSY_POLL : IDLE_POLL);
  });

// The chart comes before the tables, and what has changed before the chart.
byId("late-section").before(byId("chart-section"), byId("build-section"));
byId("notes").after(byId("news"));
byId("chart").after(byId("steer"));
byId("build-cautions").after(byId("build-actions"));
byId("remedy-hint").remove();
session.refresh();
