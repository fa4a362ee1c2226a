// The page holds no state of its own beyond its forms: it asks the server, and draws what that says.
const BUSY_POLL = 200;
const IDLE_POLL = 2000;
const PREVIEW_PAUSE = 500;
let view = null;
// What is drawn: a "saved" plan by its name, a "preview" of a search, the "front", or "nothing".
let showing = { kind: "nothing" };
let endedJob = null;
const isBusy = () => Boolean(state?.job?.running);

function switchTo(name) {
  if (name !== view) scrollTo(0, 0);
  view = name;
  for (const section of document.querySelectorAll(".view")) section.hidden = section.id !== `${name}-view`;
  for (const tab of document.querySelectorAll("[data-view]")) tab.toggleAttribute("aria-current", tab.dataset.view === name);
}

function draw(facts, what) {
  showing = what;
  const [left, down] = [byId("gantt").scrollLeft, scrollY];
  showAll(facts);
  showChips();
  byId("gantt").scrollLeft = left;
  scrollTo(0, down);
  say(isSteerable() ? "Drag a build to another time or machine. By keyboard, choose it with Enter, and use the form under its title." : "");
  showControls();
}

async function showSaved(name, staysHere = false) {
  const seen = state.revision;
  const facts = await get(`plans/${encodeURIComponent(name)}`);
  revision = seen;
  if (!staysHere) switchTo("plan");
  draw(facts, { kind: "saved", name });
}

// The forms are about the plan in force.
async function openView(name) {
  const isInForce = showing.kind === "saved" && showing.name === state.inForce;
  if (state.inForce && !isInForce && !(isBusy() && showing.kind === "preview") && !["history", "start"].includes(name)) await showSaved(state.inForce, true);
  switchTo(name);
  if (showing.kind === "nothing" && name !== "history") return;
  ({ plan: redraw.get("pictures"), morning: openMorning, quote: openQuote, remedies: openRemedies, history: showHistory })[name]?.();
}

function showControls() {
  const { job } = state;
  const entry = showing.kind === "saved" && state.history.find((own) => own.name === showing.name);
  const isInForce = entry && entry.name === state.inForce;
  for (const node of document.querySelectorAll(".acts")) node.disabled = isBusy();
  for (const tab of document.querySelectorAll("[data-view]")) {
    const name = tab.dataset.view;
    tab.disabled = name === "history" ? !state.history.length : name !== "start" && !state.inForce && !(name === "plan" && showing.kind !== "nothing");
  }
  byId("make-plan").disabled = !state.files.orders.length || (isBusy() && job.kind !== "read");
  byId("undo").disabled = isBusy() || !state.canUndo;
  byId("redo").disabled = isBusy() || !state.canRedo;
  byId("busy").hidden = !isBusy();
  if (isBusy()) {
    const waiting = job.text || (job.kind === "read" ? "" : "getting ready; the very first search compiles for up to a minute");
    byId("busy-text").textContent = [job.title, job.stopping ? "stopping" : job.seconds === null ? waiting : `${Math.round(job.seconds)} s`].filter(Boolean).join(": ");
    byId("stop").hidden = job.kind === "read";
  }
  byId("banner").classList.toggle("other", !isInForce);
  byId("banner-text").textContent = { preview: "The best plan so far", front: "Not in force: choose a point", nothing: "" }[showing.kind]
    ?? `${isInForce ? "In force" : "Not in force"}: ${entry?.title ?? showing.name}`;
  byId("take").textContent = showing.kind === "front" ? "Take this plan" : entry?.is_offer ? "Accept the order" : "Put it in force";
  byId("take").hidden = Boolean(isInForce) || showing.kind === "preview";
  byId("back").hidden = byId("take").hidden || !state.inForce;
  byId("longer").hidden = byId("steer").hidden = !isInForce;
  byId("workbook").hidden = !entry;
  byId("build-file").hidden = !entry || !data.hasMeshes;
  // What a search shows on its way is never saved, and so must not reach the floor.
  for (const id of ["build-sheet", "print-one", "print-all"]) byId(id).hidden = !entry;
  byId("remedy-hint").hidden = !isInForce;
  document.body.classList.toggle("steerable", isSteerable());
  showFiles();
}

let previewed = { key: null, isPending: false };
async function showPreview(job) {
  const key = `${job.number} ${job.previews}`;
  if (!job.previews || previewed.isPending || previewed.key === key) return;
  const isFirst = !previewed.key?.startsWith(`${job.number} `);
  previewed = { key, isPending: true };
  const facts = await get("preview").catch(() => null);
  if (facts && isBusy() && state.job.number === job.number) {
    if (isFirst || showing.kind !== "preview") switchTo("plan");
    draw(facts, { kind: "preview" });
  }
  setTimeout(() => (previewed.isPending = false), PREVIEW_PAUSE);
}

async function showOutcome(job) {
  if (job.kind === "read") return showReading(job);
  if (job.faults.length || job.questions.length) {
    const form = { solve: "start", replan: "morning", quote: "quote" }[job.kind];
    if (form) ask(`${form}-questions`, job.questions);
    showFaults([...job.faults, ...(job.questions.length ? [`Nothing is planned yet. Answer the ${job.questions.length > 1 ? "questions" : "question"} in the form, and try again.`] : [])]);
    if (showing.kind !== "nothing") await (state.inForce ? showSaved(state.inForce, true) : openView("start"));
  } else if (job.plan) {
    if (job.kind === "quote") byId("quote-questions").replaceChildren();
    await showSaved(job.plan);
  } else if (job.kind === "pareto") {
    const facts = await get("front");
    switchTo("plan");
    draw(facts, { kind: "front", job: job.number });
  } else {
    await openView("remedies");
  }
}

async function catchUp() {
  const before = state;
  state = await get("state");
  const { job } = state;
  // What had ended before this tab was opened is not shown again.
  if (!before && !isBusy()) endedJob = job?.number;
  if (job && !job.running && job.number !== endedJob) {
    endedJob = job.number;
    await showOutcome(job);
  }
  const hasChanged = state.revision !== revision || (before?.inForce !== state.inForce && showing.name !== state.inForce);
  if (state.inForce && hasChanged && showing.kind !== "preview") {
    await showSaved(state.inForce, Boolean(view) && view !== "plan");
  }
  if (!state.inForce) revision = state.revision;
  if (!view) switchTo("start");
  if (view === "history" && JSON.stringify([before?.history, before?.inForce]) !== JSON.stringify([state.history, state.inForce])) showHistory();
  if (isBusy()) showPreview(job);
  showControls();
}

// One at a time, so that an older answer never comes last.
let [queue, timer, isCutOff] = [Promise.resolve(), null, false];
function refresh() {
  queue = queue.then(catchUp).then(() => {
    if (isCutOff) showFaults([]);
    isCutOff = false;
  }, (error) => {
    isCutOff = true;
    byId("busy").hidden = true;
    showFaults(error.faults ?? [`A fault in the page: ${error.message}`]);
    // A plan that cannot be opened must not keep a new one from being made.
    if (state && showing.kind === "nothing") {
      revision = state.revision;
      switchTo(view ?? "start");
      showControls();
    }
  }).then(() => {
    clearTimeout(timer);
    timer = setTimeout(refresh, isBusy() && !isCutOff ? BUSY_POLL : IDLE_POLL);
  });
  return queue;
}

// The chart comes before the tables, and what has changed before the chart.
byId("late-section").before(byId("chart-section"), byId("build-section"));
byId("notes").after(byId("news"));
byId("chart").after(byId("steer"));
byId("build-changeover").after(byId("build-actions"));
byId("remedy-hint").textContent = "Click an order to find what would bring it in on time.";
for (const tab of document.querySelectorAll("[data-view]")) tab.addEventListener("click", () => attempt(() => openView(tab.dataset.view)));
for (const name of ["undo", "redo", "longer"]) onClick(name, () => act(name));
onClick("stop", () => act("stop"));
onClick("back", () => attempt(() => showSaved(state.inForce)));
onClick("take", () => (showing.kind === "front" ? act("adopt", { job: showing.job, index: point }) : act("force", { plan: showing.name })));
refresh();
