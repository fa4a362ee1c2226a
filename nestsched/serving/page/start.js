const startForm = () => ({
  now: byId("start-now").value,
  lateness: byId("lateness").value,
  packing: byId("packing").value,
  oneOrientation: byId("one-orientation").checked,
  answers: { ...answersIn("start-questions"), holidays: byId("holidays").value },
});

async function readNow() {
  if (!state.files.orders.length) byId("start-reading").replaceChildren();
  else if (!isBusy() || state.job.kind === "read") await attempt(() => post("read", startForm()));
}
const readFiles = () => inTurn(readNow);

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
  readFiles();
});
onClick("make-plan", () => act("plan", startForm()));
