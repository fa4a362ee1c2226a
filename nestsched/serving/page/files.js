const zones = [...document.querySelectorAll("[data-role]")];
const isMesh = (name) => /\.(stl|obj|3mf)$/i.test(name);
const holdsMeshes = (zone) => zone.dataset.role.endsWith("mesh");

// The files of a dropped folder keep their paths, which tell two of one name apart.
async function filesIn(entry) {
  if (entry.isFile) return [[entry.fullPath.slice(1), await new Promise((...ends) => entry.file(...ends))]];
  const [reader, files] = [entry.createReader(), []];
  for (let some; (some = await new Promise((...ends) => reader.readEntries(...ends))).length; ) {
    for (const inner of some) files.push(...(await filesIn(inner)));
  }
  return files;
}

// A mesh is a mesh on whichever field of its form it is dropped. Lists go first, since a new one clears its form.
async function upload(zone, files) {
  const form = zone.closest(".view");
  const [meshes, others] = [true, false].map((wanted) => files.filter(([name]) => isMesh(name) === wanted));
  const send = (role, [name, file]) => call(`files/${role}?name=${encodeURIComponent(name)}`, file);
  await attempt(async () => {
    if (others.length > 1 && !holdsMeshes(zone)) throw new Refusal(["Drop one list at a time, each on its own field."]);
    if (others.length && !holdsMeshes(zone)) {
      await send(zone.dataset.role, others[0]);
      form.querySelector(".questions").replaceChildren();
    }
    for (const mesh of meshes) await send(zones.find((own) => holdsMeshes(own) && form.contains(own)).dataset.role, mesh);
    if (others.length && holdsMeshes(zone)) throw new Refusal([`These are no meshes, and were left out: ${others.map(([name]) => name).join(", ")}.`]);
  });
  if (view === "start") await readNow(true);
}

for (const zone of zones) {
  const { title, hint } = zone.dataset;
  const input = html("input", { type: "file", "aria-label": title, ...(holdsMeshes(zone) ? { multiple: "" } : {}) });
  const named = (files) => [...files].map((file) => [file.name, file]);
  input.addEventListener("change", () => {
    const files = named(input.files);
    inTurn(() => upload(zone, files));
    input.value = "";
  });
  zone.append(html("strong", {}, title), html("p", { class: "soft" }, hint), html("ul", { class: "names" }), html("label", {}, "Drop it here, or choose", input));
  zone.addEventListener("dragover", () => zone.classList.add("over"));
  zone.addEventListener("dragleave", () => zone.classList.remove("over"));
  zone.addEventListener("drop", ({ dataTransfer }) => {
    zone.classList.remove("over");
    const [entries, files] = [[...dataTransfer.items].map((item) => item.webkitGetAsEntry()), named(dataTransfer.files)];
    inTurn(async () => upload(zone, entries.some((entry) => entry?.isDirectory) ? (await Promise.all(entries.map(filesIn))).flat() : files));
  });
}
// Otherwise the browser would leave the page for a file that misses its field.
for (const name of ["dragover", "drop"]) addEventListener(name, (event) => event.preventDefault());

function showFiles() {
  for (const zone of zones) {
    const { role } = zone.dataset;
    const files = state.files[role];
    if (zone.listed === JSON.stringify(files)) continue;
    zone.listed = JSON.stringify(files);
    zone.querySelector(".names").replaceChildren(...files.map(({ name, stored }) => {
      const remove = button("Remove", () => act("forget", { role, stored }).then(() => view === "start" && readFiles()));
      remove.setAttribute("aria-label", `Remove ${name}`);
      return html("li", {}, html("span", {}, name), remove);
    }));
    zone.classList.toggle("filled", files.length > 0);
  }
}
