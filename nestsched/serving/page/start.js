const startForm = () => ({
  now: byId("start-now").value,
  lateness: byId("lateness").value,
  packing: byId("packing").value,
  oneOrientation: byId("one-orientation").checked,
  attendedChangeover: byId("attended-changeover").checked,
  spacing: byId("spacing").value && Number(byId("spacing").value),
  holidays: byId("holidays").value,
  encoding: byId("encoding").value.trim(),
  onHold: byId("on-hold").checked ? "plan" : "",
  answers: answersIn("start-questions"),
});

// With `keepsFaults`, what an upload was refused for stays on the screen.
async function readNow(keepsFaults = false) {
  if (!state.files.orders.length) byId("start-reading").replaceChildren();
  else if (!isBusy() || state.job.kind === "read") await attempt(() => post("read", startForm()), keepsFaults);
}
const readFiles = () => inTurn(() => readNow());

function showReading(job) {
  const part = (title, lines, kind) => (lines.length ? [html("h2", {}, title), html("div", { class: kind }, lines.map((line) => html("p", {}, line)))] : []);
  byId("start-reading").replaceChildren(...part("What must be mended", job.faults, "fault"), ...part("Warnings", job.warnings, "note"), ...part("How the files were read", job.facts, "soft"));
  ask("start-questions", job.questions);
}

const today = new Date();
byId("start-now").value = new Date(today - 60000 * today.getTimezoneOffset()).toISOString().slice(0, 16);
for (const id of ["start-form", "start-questions"]) byId(id).addEventListener("change", readFiles);
onClick("example", async () => {
  const example = await act("example");
  if (!example) return;
  byId("start-now").value = example.now;
  byId("start-questions").replaceChildren();
  readFiles();
});
onClick("make-plan", () => act("plan", startForm()));
