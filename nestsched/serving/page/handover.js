function save(blob, name) {
  const link = html("a", { href: URL.createObjectURL(blob), download: name });
  link.click();
  setTimeout(() => URL.revokeObjectURL(link.href), 60000);
}

const download = (path, name) => attempt(async () => save(await (await call(`plans/${encodeURIComponent(showing.name)}/${path}`)).blob(), name));
const fileOf = (build, ending) => `build-${String(build.number).padStart(3, "0")}.${ending}`;

function downloadSheet() {
  const rules = [...document.styleSheets[0].cssRules].map((rule) => rule.cssText).join("\n");
  const head = html("head", {}, html("meta", { charset: "utf-8" }), html("title", {}, titleOf(shown)), html("style", {}, rules, "article > svg { max-height: 115mm; }"));
  const page = html("html", { lang: "en" }, head, html("body", {}, sheetOf(shown)));
  save(new Blob([`<!DOCTYPE html>${page.outerHTML}`], { type: "text/html" }), fileOf(shown, "html"));
}

function showHistory() {
  const when = (text) => text?.slice(0, 16).replace("T", " ");
  const mark = (entry) => (entry.name === state.inForce ? [html("strong", {}, "in force")] : "");
  byId("history").replaceChildren(tableOf([
    ["Plan", (entry) => entry.title], ["", mark], ["Begins", (entry) => when(entry.begins)],
    ["Total tardiness", (entry) => (entry.tardiness === null ? "" : amount(entry.tardiness)), true],
    ["Saved", (entry) => new Date(1000 * entry.saved).toLocaleString("sv").slice(0, 16)], ["Folder", (entry) => entry.name],
    ["", (entry) => [button("Show", () => attempt(() => showSaved(entry.name)))]],
  ], [...state.history].reverse(), { marked: state.history.find((entry) => entry.name === state.inForce) }));
}

onClick("workbook", () => download("workbook", `plan-${showing.name}.xlsx`));
onClick("build-file", () => download(`builds/${shown.number}`, fileOf(shown, "3mf")));
onClick("build-sheet", downloadSheet);
