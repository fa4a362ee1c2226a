// The form belongs to the plan for which it was opened, whatever another tab does meanwhile.
let morning = null;
const STATUSES = ["done", "failed", "running", "not started"];

function openMorning() {
  if (morning?.revision === revision) return;
  morning = { revision, builds, rows: new Map(), spans: new Set() };
  timeField(byId("morning-now"), data.zero ? 86400 / data.seconds : 24);
  for (const id of ["spans", "morning-questions"]) byId(id).replaceChildren();
  byId("late-build").value = byId("late-scrap").value = "";
  byId("decisions-section").hidden = !data.decisions.length;
  byId("decisions").replaceChildren(...data.decisions.map(({ name, text }) => html("label", { class: "check" }, html("input", { type: "checkbox", value: name }), ` ${text}`)));
  showHappened();
}

function rowOf(build) {
  if (!morning.rows.has(build)) {
    const status = html("select", { "aria-label": `Status of build ${build.number}` }, html("option", { value: "" }, "as planned"), STATUSES.map((word) => html("option", {}, word)));
    const lines = [...new Set(build.parts.map((part) => part.order))].map((line) => {
      const ids = build.parts.filter((part) => part.order === line).map((part) => part.id);
      const count = html("input", { type: "number", min: 0, max: ids.length, placeholder: "0" });
      return { ids, count, label: html("label", {}, count, ` of ${ids.length} ${nameOf(line)}`) };
    });
    morning.rows.set(build, { status, lines, scrap: html("details", {}, html("summary", {}, "Count scrap"), lines.map((line) => line.label)) });
  }
  return morning.rows.get(build);
}

// Each machine's next build is listed too, since it may have started early.
function buildsSoFar() {
  const now = timeIn(byId("morning-now"));
  const inOrder = [...morning.builds].sort((a, b) => a.start - b.start);
  const isMarked = (row) => row && (row.status.value || row.lines.some((line) => line.count.value));
  return inOrder.filter((build) => build.start < now || isMarked(morning.rows.get(build)) || inOrder.find((own) => own.row === build.row && own.start >= now) === build);
}

function showHappened() {
  const now = timeIn(byId("morning-now"));
  byId("happened").replaceChildren(tableOf([
    ["Build", (build) => build.number], ["Machine", (build) => build.machine.id], ["Planned", (build) => `${moment(build.start)} to ${moment(build.end)}`],
    ["By the plan", (build) => (build.end <= now ? "done" : build.start < now ? "running" : "not started")],
    ["Status", (build) => [rowOf(build).status]], ["Scrap", (build) => [rowOf(build).scrap]],
  ], buildsSoFar()));
}

function addSpan(kind, title) {
  const machine = html("select", {}, data.machines.map(({ id }) => html("option", { value: id }, id)), html("option", { value: "" }, "all machines"));
  const [from, until] = [0, 1].map(() => timeField(html("input", {}), null));
  const span = () => ({ kind, machine: machine.value, from: from.value, until: until.value });
  const row = html("div", { class: "fields" }, html("label", {}, `${title} of`, machine), html("label", {}, "From", from), html("label", {}, "Until", until),
    button("Remove", () => (row.remove(), morning.spans.delete(span))));
  morning.spans.add(span);
  byId("spans").append(row);
  machine.focus();
}

function marked() {
  const rows = [...morning.rows].flatMap(([{ number }, { status, lines }]) => [
    ...(status.value ? [{ build: number, status: status.value }] : []),
    ...lines.flatMap(({ ids, count }) => {
      if (!count.validity.valid) throw new Refusal([`Build ${number}: the scrap must be a whole number from 0 to ${ids.length}.`]);
      return ids.slice(ids.length - Number(count.value)).map((part) => ({ build: number, part, scrap: "yes" }));
    }),
  ]);
  const [build, scrap] = [byId("late-build").value, byId("late-scrap").value.trim()];
  if (Boolean(build) !== Boolean(scrap)) throw new Refusal(["Scrap from an earlier build needs both its number and its copies."]);
  return build ? [...rows, { build, scrap }] : rows;
}

byId("morning-now").addEventListener("change", showHappened);
onClick("add-downtime", () => addSpan("downtime", "Downtime"));
onClick("add-shift", () => addSpan("extra_shifts", "Extra shift"));
onClick("replan", () => inTurn(() => attempt(() => post("morning", {
  revision: morning.revision,
  now: byId("morning-now").value,
  freeze: Number(byId("freeze").value),
  progress: marked(),
  spans: [...morning.spans].map((span) => span()),
  takeBack: [...byId("decisions").querySelectorAll(":checked")].map((box) => box.value),
  answers: answersIn("morning-questions"),
}))).then((done) => done || openMorning()));
