// Fields whose content the server keeps, so that it lasts through a reload and a restart, and every tab shows it.
import { byId } from "../../results/report/dom.js";
import { data } from "../../results/report/store.js";
import { moment, timeOfDate } from "../../results/report/words.js";
import { inTurn, post, Refusal } from "./api.js";
import { session } from "./session.js";

// What was typed here, and is not known to be in the state yet. Null stands for an emptied field.
const unconfirmed = new Map();
let changes = 0;

export function typed(key) {
  const own = unconfirmed.has(key) ? unconfirmed.get(key).text : session.state?.typed[key];
  return own ?? null;
}

export function typedKeys(beginning) {
  const keys = new Set([...Object.keys(session.state.typed), ...unconfirmed.keys()]);
  return [...keys].filter((key) => key.startsWith(beginning) && typed(key) !== null);
}

async function send() {
  const unsent = [...unconfirmed].filter(([, change]) => !change.savedAs);
  if (unsent.length) await post("typed", Object.fromEntries(unsent.map(([key, { text }]) => [key, text])));
  for (const [, change] of unsent) change.savedAs = ++changes;
}

export function type(key, text) {
  unconfirmed.set(key, { text });
  // If the server does not answer, it is sent again with the next state.
  inTurn(send).catch(() => {});
}

// A state knows all that was saved before it was asked for.
export async function confirming(fetchState) {
  const before = changes;
  const state = await fetchState();
  for (const [key, { savedAs }] of unconfirmed) if (savedAs <= before) unconfirmed.delete(key);
  if (unconfirmed.size) inTurn(send).catch(() => {});
  return state;
}

const isBox = (input) => input.type === "checkbox";

function show(input) {
  const text = typed(input.dataset.keep) ?? input.dataset.usual ?? "";
  if (isBox(input)) input.checked = text === "yes";
  // A date that is half typed has no value, and must not be wiped.
  else if (input.value !== text && !input.validity.badInput) input.value = text;
}

// The field shows `usual` until something else is typed.
export function keep(input, key, usual = "") {
  Object.assign(input.dataset, { keep: key, usual });
  show(input);
  return input;
}

export const showKept = () => document.querySelectorAll("[data-keep]").forEach(show);

for (const name of ["input", "change"]) {
  addEventListener(
    name,
    ({ target }) => {
      if (!target.dataset?.keep) return;
      const text = isBox(target) ? (target.checked ? "yes" : "") : target.value;
      const wanted = text || (target.dataset.usual ? "" : null);
      if (wanted !== typed(target.dataset.keep)) type(target.dataset.keep, wanted);
    },
    true,
  );
}

// A browser gives no value at all for a date or a number that is half typed.
export function contentOf(input, name) {
  if (input.validity.badInput) throw new Refusal([`${name} is not complete.`]);
  return input.value.trim();
}

export const localDate = () => new Date(Date.now() - 60000 * new Date().getTimezoneOffset()).toISOString().slice(0, 16);

// A time is a date on the shop's clock, or a number if the plan has no dates.
export const timeText = (time) => (data.zero ? moment(time).slice(4).replace(" ", "T") : String(time));
export const timeIn = (text) => (data.zero ? timeOfDate(text) : Number(text));

export function timeField(input) {
  const type = data.zero ? "datetime-local" : "number";
  return input.type === type ? input : Object.assign(input, { type, step: data.zero ? "60" : "any" });
}

export const numberIn = (id, name, scale = 1) => contentOf(byId(id), name) && Number(byId(id).value) / scale;
export const risksIn = (prefix) => ({
  timeSpread: numberIn(`${prefix}time-spread`, "The time spread", 100),
  failureRate: numberIn(`${prefix}failure-rate`, "The failure rate", 100),
});
