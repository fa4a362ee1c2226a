const zones = [...document.querySelectorAll("[data-role]")];
const isMesh = (file) => /\.(stl|obj|3mf)$/i.test(file.name);

// A mesh is a mesh wherever it is dropped.
async function upload(role, files) {
  const done = await attempt(async () => {
    if (files.filter((file) => !isMesh(file)).length > 1 && role !== "mesh") throw new Refusal(["Drop one list at a time, each on its own field."]);
    for (const file of files) await call(`files/${isMesh(file) ? "mesh" : role}?name=${encodeURIComponent(file.name)}`, file);
  });
  if (done && view === "start") await readNow();
}

for (const zone of zones) {
  const { role, title, hint } = zone.dataset;
  const input = html("input", { type: "file", "aria-label": title, ...(role === "mesh" ? { multiple: "" } : {}) });
  const take = ([...files]) => inTurn(() => upload(role, files));
  input.addEventListener("change", () => {
    take(input.files);
    input.value = "";
  });
  const forget = button("Remove", () => act("forget", { role }).then(() => view === "start" && readFiles()));
  zone.append(html("strong", {}, title), html("p", { class: "soft" }, hint), html("p", { class: "names" }), html("label", {}, "Drop it here, or choose", input), forget);
  zone.addEventListener("dragover", () => zone.classList.add("over"));
  zone.addEventListener("dragleave", () => zone.classList.remove("over"));
  zone.addEventListener("drop", (event) => {
    zone.classList.remove("over");
    take(event.dataTransfer.files);
  });
}
// Otherwise the browser would leave the page for a file that misses its field.
for (const name of ["dragover", "drop"]) addEventListener(name, (event) => event.preventDefault());

function showFiles() {
  for (const zone of zones) {
    const names = state.files[zone.dataset.role];
    zone.querySelector(".names").textContent = names.slice(0, 4).join(", ") + (names.length > 4 ? ` and ${names.length - 4} more` : "");
    zone.querySelector("button").hidden = !names.length || zone.dataset.role === "mesh";
    zone.classList.toggle("filled", names.length > 0);
  }
}

// A question stays once it has been asked, so that its answer can be changed.
function ask(id, questions) {
  for (const { name, text, choices = {} } of questions) {
    if (name in answersIn(id)) continue;
    const options = Object.entries(choices).map(([value, words]) => html("option", { value }, words));
    byId(id).append(html("label", {}, text, options.length ? html("select", { name }, html("option", { value: "" }, "Choose"), options) : html("input", { name })));
  }
}
const answersIn = (id) => Object.fromEntries([...byId(id).querySelectorAll("[name]")].map((field) => [field.name, field.value]));
