// Numbers and times in words.
import { data } from "./store.js";

const decimals = new Intl.NumberFormat("en", { maximumFractionDigits: 2 });
const digits = new Intl.NumberFormat("en", { maximumSignificantDigits: 3 });
export const amount = (value) => (Math.abs(value) < 1 ? digits : decimals).format(value);
export const span = (value) => `${amount(value)} ${data.time}`;
export const tardinessText = (value) => `${amount(value)} ${data.weighted ? "weighted " : ""}${data.time}`;
const cents = new Intl.NumberFormat("en", { minimumFractionDigits: 2, maximumFractionDigits: 2 });
export const money = (value) => cents.format(value);
export const percent = (share) => `${Math.round(100 * share)}%`;
export const counted = (count, noun) => `${amount(count)} ${noun}${count === 1 ? "" : "s"}`;
export const sum = (items, value) => items.reduce((total, item) => total + value(item), 0);
export const most = (items, value) => items.reduce((best, item) => Math.max(best, value(item)), 0);
export const nameOf = (line) => (line.order ? `${line.order} ${line.name}` : line.name);

// The shop's clock is handled as UTC, so that the reader's time zone changes nothing.
const secondsOf = (date) => Date.parse(`${date}Z`) / 1000;
const ahead = (time) => data.clock.findLast((change) => change.from <= time)?.ahead ?? 0;

export function timeOfDate(date) {
  const elapsed = secondsOf(date) - secondsOf(data.zero);
  return (elapsed - ahead(elapsed / data.seconds)) / data.seconds;
}

export function moment(time) {
  if (time === null) return "";
  const date = new Date(Math.ceil(Math.round(secondsOf(data.zero) + time * data.seconds + ahead(time)) / 60) * 60000);
  if (!data.zero || Number.isNaN(date.getTime())) return span(time);
  return `${date.toUTCString().slice(0, 3)} ${date.toISOString().slice(0, 16).replace("T", " ")}`;
}

// What is ready in the last minute of a day is promised for that day.
export function promisedMoment(time) {
  const text = moment(time);
  return data.zero && text.endsWith(" 00:00") ? moment(time - 60 / data.seconds) : text;
}

// What is due at the end of a day is due on that day.
export const dueMoment = (time) =>
  moment(time).endsWith(" 00:00") ? promisedMoment(time).replace(" 23:59", "") : moment(time);

// 1, 2, 3, 7 reads 1-3, 7.
export function ranges(numbers) {
  const runs = [];
  for (const number of numbers.filter(Boolean).sort((a, b) => a - b)) {
    if (runs.at(-1)?.last === number - 1) runs.at(-1).last = number;
    else runs.push({ first: number, last: number });
  }
  return runs.map(({ first, last }) => (first === last ? first : `${first}-${last}`)).join(", ");
}

export const timesOf = ({ spans }) => spans.map((own) => `${moment(own.from)} to ${moment(own.until)}`).join(", and ");

export function changeoverOf({ changeover }) {
  const when = changeover.attended ? "Before it, change" : "First change";
  return `${when} the powder from ${changeover.old} to ${changeover.new}: ${timesOf(changeover)}.`;
}

export const numbersOf = (load) => load.builds.map((build) => build.number).join(" + ");
