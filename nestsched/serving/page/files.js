// The fields on which files are dropped.
import { button, html } from "../../results/report/dom.js";
import { act, attempt } from "./actions.js";
import { call, inTurn, Refusal } from "./api.js";
import { on, session } from "./session.js";
import { readFiles, readNow } from "./start.js";

const zones = [...document.querySelectorAll("[data-role]")];
const isMesh = (name) => /\.(stl|obj|3mf)$/i.test(name);
const holdsMeshes = (zone) => zone.dataset.role.endsWith("mesh");
const named = (files) => [...files].map((file) => ({ name: file.name, file }));

// The files of a dropped folder keep their paths, which tell two of one name apart.
async function filesIn(entry) {
  if (entry.isFile)
    return [{ name: entry.fullPath.slice(1), file: await new Promise((...ends) => entry.file(...ends)) }];
  const [reader, files] = [entry.createReader(), []];
  for (;;) {
    const some = await new Promise((...ends) => reader.readEntries(...ends));
    if (!some.length) return files;
    for (const inner of some) files.push(...(await filesIn(inner)));
  }
}

// A mesh is a mesh on whichever field of its form it is dropped. Lists go first, since a new one clears its form.
async function upload(zone, files) {
  const meshZone = zones.find((own) => holdsMeshes(own) && zone.closest(".view").contains(own));
  const [meshes, others] = [true, false].map((wanted) => files.filter(({ name }) => isMesh(name) === wanted));
  const send = (target, { name, file }) => call(`files/${target.dataset.role}?name=${encodeURIComponent(name)}`, file);
  await attempt(async () => {
    const faults = [];
    if (zone !== meshZone && others.length === 1) await send(zone, others[0]);
    else if (zone !== meshZone && others.length) faults.push("Drop one list at a time, each on its own field.");
    else if (others.length)
      faults.push(`These are no meshes, and were left out: ${others.map(({ name }) => name).join(", ")}.`);
    // One that is refused does not keep the others out.
    for (const mesh of meshes) await send(meshZone, mesh).catch((error) => faults.push(...error.faults));
    if (faults.length) throw new Refusal([...new Set(faults)]);
  });
  await readNow({ keepsFaults: true });
}

for (const zone of zones) {
  const { title, hint } = zone.dataset;
  const input = html("input", { type: "file", "aria-label": title, ...(holdsMeshes(zone) ? { multiple: "" } : {}) });
  input.addEventListener("change", () => {
    const files = named(input.files);
    inTurn(() => upload(zone, files));
    input.value = "";
  });
  zone.append(html("strong", {}, title), html("p", { class: "soft" }, hint), html("ul", { class: "names" }));
  zone.append(html("label", {}, "Drop it here, or choose", input));
  zone.addEventListener("dragover", () => zone.classList.add("over"));
  zone.addEventListener("dragleave", () => zone.classList.remove("over"));
  zone.addEventListener("drop", ({ dataTransfer }) => {
    zone.classList.remove("over");
    const [entries, files] = [
      [...dataTransfer.items].map((item) => item.webkitGetAsEntry()),
      named(dataTransfer.files),
    ];
    const hasFolder = entries.some((entry) => entry?.isDirectory);
    inTurn(async () => upload(zone, hasFolder ? (await Promise.all(entries.map(filesIn))).flat() : files));
  });
}
// Otherwise the browser would leave the page for a file that misses its field.
for (const name of ["dragover", "drop"]) addEventListener(name, (event) => event.preventDefault());

function itemOf(role, { name, stored }) {
  const remove = button("Remove", () => act("forget", () => ({ role, stored })).then(readFiles), "once");
  remove.setAttribute("aria-label", `Remove ${name}`);
  return html("li", {}, html("span", {}, name), remove);
}

on("state", () => {
  for (const zone of zones) {
    const files = session.state.files[zone.dataset.role];
    if (zone.listed === JSON.stringify(files)) continue;
    zone.listed = JSON.stringify(files);
    zone.querySelector(".names").replaceChildren(...files.map((file) => itemOf(zone.dataset.role, file)));
    zone.classList.toggle("filled", files.length > 0);
  }
});
