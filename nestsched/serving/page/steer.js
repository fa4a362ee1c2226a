// Steering by keyboard: all that a drag does, in the form under the chosen build.
const isSteerable = () => showing.kind === "saved" && showing.name === state.inForce && !isBusy();
const nameOf = (line) => (line.order ? `${line.order} ${line.name}` : line.name);
const MOST_CHIPS = 200;

function say(text, isBarred = false) {
  byId("hint").textContent = text;
  byId("hint").classList.toggle("barred", isBarred);
}

// Where a build or a line may go. Each is asked once for a plan.
const known = new Map();
function placesOf(asked) {
  const key = JSON.stringify([revision, asked]);
  if (!known.has(key)) known.set(key, post("places", asked).catch((error) => (known.delete(key), { faults: error.faults })));
  return known.get(key);
}

function showChips() {
  const wanted = byId("line-search").value.trim().toLowerCase();
  const entries = lineEntries().filter(({ last }) => last && last.build.start >= 0).sort((a, b) => b.late - a.late);
  const found = entries.filter(({ line }) => [line.id, line.name, line.order, line.customer].join(" ").toLowerCase().includes(wanted));
  byId("chips").replaceChildren(...found.slice(0, MOST_CHIPS).map(({ line, late }) => {
    const chip = button(nameOf(line), () => chooseLine(line), `chip ${colourOf(line.material)} ${late ? "overdue" : ""}`);
    chip.addEventListener("pointerdown", (event) => beginDrag(event, lineDrag(line)));
    return chip;
  }));
  byId("join-line").replaceChildren(...entries.map(({ line }) => html("option", { value: line.id }, nameOf(line))));
}

function chooseLine(line) {
  if (wasDragged()) return;
  byId("join-line").value = line.id;
  say(`${nameOf(line)} is chosen. Choose a build, and then "Put it into this build".`);
}

async function showPinForm() {
  const build = shown;
  byId("pin-form").hidden = !isSteerable() || build.start < 0;
  byId("lift").hidden = !build.pin;
  if (byId("pin-form").hidden) return;
  const options = data.machines.map((machine) => html("option", { value: machine.id }, machine.id));
  byId("pin-machine").replaceChildren(...options);
  byId("pin-machine").value = build.machine.id;
  timeField(byId("pin-start"), build.pin === "time" ? build.start : null);
  (await placesOf({ build: build.number })).machines?.forEach(({ fault }, at) => fault && options[at].append(` (no: ${fault})`));
}

byId("line-search").addEventListener("input", showChips);
addEventListener("buildshown", showPinForm);
onClick("pin", () => act("move", { build: shown.number, machine: byId("pin-machine").value, start: byId("pin-start").value || null }));
onClick("lift", () => act("lift", { build: shown.number }));
onClick("join", () => act("join", { build: shown.number, line: byId("join-line").value }));
