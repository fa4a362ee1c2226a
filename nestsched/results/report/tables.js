// Tables. A column has a title, a function that gives an item's cell, and may be of numbers.
import { button, byId, clickable, html } from "./dom.js";
import { isPrinting, redraws } from "./store.js";
import { amount } from "./words.js";

const FIRST_ROWS = 12;
export const column = (title, cell) => ({ title, cell, kind: "" });
export const numbers = (title, cell) => ({ title, cell, kind: "number" });

// A line never breaks at the hyphens of a date.
const withWholeDates = (text) =>
  text
    .split(/(\d{4}-\d\d-\d\d)/)
    .map((piece, at) => (at % 2 ? html("span", { class: "date" }, piece) : piece))
    .filter(Boolean);

// A cell is a value, or a list of nodes and texts.
const contentOf = (cell) => (Array.isArray(cell) ? cell : withWholeDates(String(cell ?? "")));

// A column that is false is left out.
export function tableOf(wanted, items, { action, marked } = {}) {
  const columns = wanted.filter(Boolean);
  const look = ({ kind, title }) => ({ class: kind, "data-title": title });
  const rows = items.map((item) => {
    const cells = columns.map((own) => html("td", look(own), ...contentOf(own.cell(item))));
    const row = html("tr", { class: `${action ? "link" : ""} ${item === marked ? "marked" : ""}` }, cells);
    return action ? clickable(row, () => action(item)) : row;
  });
  const titles = columns.map((own) => html("th", look(own), own.title));
  const parts = [html("thead", {}, html("tr", {}, titles)), html("tbody", {}, rows)];
  return html("table", { class: columns.length > 4 ? "wide" : "" }, parts);
}

// Long tables start short, and print in full.
export function showTable(id, columns, items, { action, marked, first = FIRST_ROWS, all = false } = {}) {
  const again = (whole) => showTable(id, columns, items, { action, marked, first, all: whole });
  redraws.set(id, () => again(all));
  const rows = all || isPrinting ? items : items.slice(0, first);
  byId(id).replaceChildren(tableOf(columns, rows, { action, marked }));
  if (rows.length < items.length) byId(id).append(button(`Show all ${amount(items.length)}`, () => again(true)));
}

// A table as the server has made it. Columns with nothing in them are left out.
export function showSheet(id, { header, rows }) {
  const columns = header.map((title, at) => {
    const make = rows.some((row) => typeof row[at] === "number") ? numbers : column;
    const cell = (row) => (typeof row[at] === "number" ? amount(row[at]) : row[at]);
    return rows.some((row) => row[at] !== null) && make(title, cell);
  });
  showTable(id, columns, rows, { first: 6 });
}
