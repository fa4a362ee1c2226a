// Downtimes, absences, extra shifts and promises: new ones, and those that the plan holds already.
import { button, byId, html } from "../../results/report/dom.js";
import { data } from "../../results/report/store.js";
import { contentOf, keep, timeField, timeText, type, typed, typedKeys } from "./fields.js";

const [SPANS, TAKEN_BACK, DATES] = ["morning/span/", "morning/take-back/", "morning/date/"];
const TITLES = { downtime: "Downtime", extra_shifts: "Extra shift", absent: "Absence" };
const SPAN_KINDS = { downtime: "downtime", "extra-shift": "extra_shifts", absent: "absent" };
const spanKeys = () =>
  typedKeys(SPANS)
    .filter((key) => key.endsWith("/kind"))
    .map((key) => key.slice(0, -4))
    .sort();
const fieldAt = (key) =>
  [...byId("morning-view").querySelectorAll("[data-keep]")].find((own) => own.dataset.keep === key);

function namesFor(kind) {
  const places = [...data.machines, ...data.stations].map(({ id }) => id);
  return { downtime: places, absent: data.people, extra_shifts: [...places, ...data.people] }[kind];
}

export function addSpan(kind, fields = {}) {
  const key = `${SPANS}${Date.now()}/`;
  for (const [name, text] of Object.entries({ kind, machine: namesFor(kind)[0], ...fields })) type(key + name, text);
  showFacts();
  fieldAt(`${key}machine`).focus();
}

function spanRow(key) {
  const kind = typed(`${key}kind`);
  const options = namesFor(kind).map((id) => html("option", { value: id }, id));
  const all =
    kind === "absent" ? "everyone" : data.stations.length || data.people.length ? "the whole floor" : "all machines";
  const machine = html("select", {}, options, html("option", { value: "" }, all));
  const remove = button("Remove", () => {
    for (const own of typedKeys(key)) type(own, null);
    showFacts();
  });
  return html("div", { class: "fields" }, [
    html("label", {}, `${TITLES[kind]} of`, keep(machine, `${key}machine`)),
    html("label", {}, "From", keep(timeField(html("input", {})), `${key}from`)),
    html("label", {}, "Until", keep(timeField(html("input", {})), `${key}until`)),
    remove,
  ]);
}

// A span is changed by taking it back and adding it anew.
function decisionRow({ name, text, kind, subject, since, until }) {
  const box = keep(html("input", { type: "checkbox" }), TAKEN_BACK + name);
  const row = html(
    "div",
    { class: "fields" },
    html("span", {}, text),
    html("label", { class: "check" }, box, " Take it back"),
  );
  if (SPAN_KINDS[kind]) {
    const change = () => {
      type(TAKEN_BACK + name, "yes");
      addSpan(SPAN_KINDS[kind], { machine: subject, from: timeText(since), until: timeText(until) });
    };
    row.append(button("Change", change, "once"));
  } else if (["promise", "date"].includes(kind)) {
    row.append(html("label", { class: "check" }, "or agree on ", keep(timeField(html("input", {})), DATES + subject)));
  }
  return row;
}

export function showFacts() {
  byId("spans").replaceChildren(...spanKeys().map(spanRow));
  byId("add-absence").hidden = !data.people.length;
  byId("decisions-section").hidden = !data.decisions.length;
  byId("decisions").replaceChildren(...data.decisions.map(decisionRow));
}

export function facts() {
  const spans = spanKeys().map((key) => ({
    kind: typed(`${key}kind`),
    machine: typed(`${key}machine`),
    from: contentOf(fieldAt(`${key}from`), "A 'From'"),
    until: contentOf(fieldAt(`${key}until`), "An 'Until'"),
  }));
  const dated = data.decisions.filter(({ kind }) => ["promise", "date"].includes(kind));
  const dates = dated.map(({ subject }) => [
    subject,
    contentOf(fieldAt(DATES + subject), `The date of ${subject}`) || null,
  ]);
  const takeBack = data.decisions.map(({ name }) => name).filter((name) => typed(TAKEN_BACK + name));
  return { spans, takeBack, dates: Object.fromEntries(dates) };
}
