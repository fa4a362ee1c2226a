// Printing the report with a sheet for each build, or some pages alone.
import { byId } from "./dom.js";
import { sheetOf } from "./sheets.js";
import { builds, byStart, chosen, redraws, setPrinting } from "./store.js";

let pagesAlone = null;

export function printAlone(pages) {
  pagesAlone = pages;
  print();
}

for (const event of ["beforeprint", "afterprint"]) {
  addEventListener(event, () => {
    const isOn = event === "beforeprint";
    setPrinting(isOn);
    for (const draw of [...redraws.values()]) draw();
    pagesAlone = isOn ? pagesAlone : null;
    byId("sheets").replaceChildren(...(isOn ? (pagesAlone ?? byStart(builds).map(sheetOf)) : []));
    document.body.classList.toggle("sheets-alone", Boolean(pagesAlone));
  });
}
byId("print-one").addEventListener("click", () => printAlone([sheetOf(chosen)]));
byId("print-all").addEventListener("click", () => print());
