const startForm = () => ({
  now: byId("start-now").value,
  lateness: byId("lateness").value,
  packing: byId("packing").value,
  oneOrientation: byId("one-orientation").checked,
  answers: { ...answersIn("start-questions"), holidays: byId("holidays").value },
});

// A change while the files are being read has them read again afterwards.
let mustRead = false;
let reading = null;
function readFiles() {
  mustRead = isBusy();
  if (!state.files.orders.length) byId("start-reading").replaceChildren();
  else if (!mustRead) reading = act("read", startForm());
}

function showReading(job) {
  const part = (title, lines, kind) => (lines.length ? [html("h2", {}, title), html("div", { class: kind }, lines.map((line) => html("p", {}, line)))] : []);
  byId("start-reading").replaceChildren(...part("What must be mended", job.faults, "fault"), ...part("Warnings", job.warnings, "note"), ...part("How the files were read", job.facts, "soft"));
  ask("start-questions", job.questions);
  if (mustRead) readFiles();
}

const today = new Date();
byId("start-now").value = new Date(today - 60000 * today.getTimezoneOffset()).toISOString().slice(0, 16);
for (const id of ["start-form", "start-questions"]) byId(id).addEventListener("change", readFiles);
onClick("example", async () => {
  const example = await act("example");
  if (!example) return;
  byId("start-now").value = example.now;
  readFiles();
});
// Leaving a field for this button has just had the files read again.
onClick("make-plan", async () => {
  await reading;
  while (isBusy() && !isCutOff) await new Promise((resolve) => setTimeout(resolve, 100));
  act("plan", startForm());
});
