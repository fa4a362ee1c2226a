// Drawing a whole plan, or a front of plans.
import { showBuild } from "./chosen.js";
import { byId, html, showLines } from "./dom.js";
import { showFloor } from "./floor.js";
import { showFront } from "./front.js";
import { showGantt, showKeys } from "./gantt.js";
import { showChangeovers, showMachines } from "./machines.js";
import { showAnswer, showFound, showOrderLines } from "./orders.js";
import { showOutlook } from "./outlook.js";
import "./printing.js";
import { builds, byStart, chosen, copies, data, load, openPoint, redraws } from "./store.js";
import { showSheet } from "./tables.js";
import { counted, moment } from "./words.js";

export function showPictures() {
  if (data && data.knee !== null) showFront(showPoint);
  if (builds.length) showGantt();
}

// The chosen build stays so. If it has other parts now, the one that has its first part takes over.
function stillChosen() {
  const same = builds.find((build) => build.number === chosen?.number && build.content === chosen.content);
  return (
    same ??
    builds.find((build) => build.parts.some((part) => part.id === chosen?.parts[0].id)) ??
    byStart(builds).find((build) => !build.hasLeft) ??
    builds[0]
  );
}

function showPoint(index) {
  const plan = data.plans[index];
  openPoint(index);
  showAnswer(plan);
  showOutlook(plan);
  for (const id of ["chart-section", "build-section"]) byId(id).hidden = !builds.length;
  redraws.set("pictures", showPictures);
  showPictures();
  if (builds.length) showBuild(stillChosen());
  showFound();
  showOrderLines();
  showMachines(plan);
  showChangeovers();
  showFloor();
}

// The tables of a replan or a quote.
function showFindings() {
  byId("findings").replaceChildren();
  data.findings.forEach((table, number) => {
    byId("findings").append(html("h2", {}, table.title), html("div", { id: `finding-${number}`, class: "table" }));
    showSheet(`finding-${number}`, table);
  });
}

export function showAll(facts) {
  load(facts);
  document.title = `${data.name}: build plan`;
  const subject = [
    data.name,
    `${counted(copies.length, "part")} on ${counted(data.machines.length, "machine")}`,
    data.zero && `from ${moment(0)}`,
    data.plans.length === 1 && `plan ${data.plans[0].id}`,
  ];
  byId("subject").textContent = subject.filter(Boolean).join(" · ");
  byId("changes-title").hidden = data.isQuote || data.explains || !data.findings.length;
  showLines("warnings", data.warnings);
  showLines("news", data.findings.length ? data.notes : []);
  showLines("notes", data.findings.length ? [] : data.notes);
  showLines("reading", data.reading);
  byId("reading-section").hidden = !data.reading.length;
  byId("front-section").hidden = byId("punctual").hidden = true;
  showFindings();
  showKeys();
  showPoint(data.knee ?? 0);
}

byId("search").addEventListener("input", showFound);
byId("zoom").addEventListener("input", showGantt);
addEventListener("resize", showPictures);
