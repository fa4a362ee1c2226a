// Files for the floor. Only a saved plan has any.
import { html } from "../../results/report/dom.js";
import { sheetOf, titleOf } from "../../results/report/sheets.js";
import { chosen } from "../../results/report/store.js";
import { attempt, onClick } from "./actions.js";
import { call } from "./api.js";
import { session } from "./session.js";

function save(blob, name) {
  const link = html("a", { href: URL.createObjectURL(blob), download: name });
  link.click();
  setTimeout(() => URL.revokeObjectURL(link.href), 60000);
}

const download = (path, name) =>
  attempt(async () =>
    save(await (await call(`plans/${encodeURIComponent(session.showing.name)}/${path}`)).blob(), name),
  );
const fileOf = (build, ending) => `build-${String(build.number).padStart(3, "0")}.${ending}`;

// A file that stands alone, to be sent on.
export function savePage(title, content, name) {
  const rules = [...document.styleSheets[0].cssRules].map((rule) => rule.cssText).join("\n");
  const head = html("head", {}, [
    html("meta", { charset: "utf-8" }),
    html("meta", { name: "viewport", content: "width=device-width, initial-scale=1" }),
    html("title", {}, title),
    html("style", {}, rules, "article > svg { max-height: 115mm; }"),
  ]);
  const page = html("html", { lang: "en" }, head, html("body", {}, content));
  save(new Blob([`<!DOCTYPE html>${page.outerHTML}`], { type: "text/html" }), name);
}

export const saveSheet = (build) => savePage(titleOf(build), sheetOf(build), fileOf(build, "html"));
export const saveBuildFile = (build) => download(`builds/${build.number}`, fileOf(build, "3mf"));
export const hasBuildFile = (build) => build.start >= 0 && build.parts.some((part) => part.line.hasMesh);

onClick("workbook", () => download("workbook", `plan-${session.showing.name}.xlsx`));
onClick("build-file", () => saveBuildFile(chosen));
onClick("build-sheet", () => saveSheet(chosen));
