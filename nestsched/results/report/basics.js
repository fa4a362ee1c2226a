"use strict";
const FIRST_ROWS = 12;
const byId = (id) => document.getElementById(id);
let data, copies, allLines, hasOrders, hasCustomers, zero;

function load(facts) {
  data = facts;
  copies = data.orders.flatMap((order) =>
    Array.from({ length: order.quantity }, (_, n) => {
      const number = order.numbers ? order.numbers[n] : order.quantity > 1 ? n + 1 : 0;
      return { order, number, id: number ? `${order.id}#${number}` : order.id };
    }));
  allLines = [...data.orders, ...data.finishing];
  hasOrders = allLines.some((line) => line.order);
  hasCustomers = allLines.some((line) => line.customer);
  // The shop's clock is handled as UTC, so that the reader's time zone changes nothing.
  zero = data.zero && Date.parse(`${data.zero}Z`);
}

const roomFor = (id) => Math.max(300, byId(id).clientWidth || 1100);
let builds = [];
let shown = null;
let point = 0;
let printing = false;
const redraw = new Map();

// Strings among the children become text nodes, never markup.
function fill(node, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) node.setAttribute(name, value);
  for (const child of children.flat()) node.append(child);
  return node;
}
const html = (tag, attributes, ...children) => fill(document.createElement(tag), attributes, children);
const svg = (tag, attributes, ...children) => fill(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);

function clickable(node, action) {
  node.setAttribute("tabindex", "0");
  node.addEventListener("click", action);
  node.addEventListener("keydown", (event) => event.key === "Enter" && action());
  return node;
}

const decimals = new Intl.NumberFormat("en", { maximumFractionDigits: 2 });
const digits = new Intl.NumberFormat("en", { maximumSignificantDigits: 3 });
const amount = (value) => (Math.abs(value) < 1 ? digits : decimals).format(value);
const span = (value) => `${amount(value)} ${data.time}`;
const percent = (share) => `${Math.round(100 * share)}%`;
const counted = (count, noun) => `${amount(count)} ${noun}${count === 1 ? "" : "s"}`;
const sum = (items, value) => items.reduce((total, item) => total + value(item), 0);
const most = (items, value) => items.reduce((best, item) => Math.max(best, value(item)), 0);

const ahead = (time) => data.clock.findLast(([from]) => from <= time)?.[1] ?? 0;
function moment(time) {
  if (time === null) return "";
  const date = new Date(Math.ceil(Math.round(zero / 1000 + time * data.seconds + ahead(time)) / 60) * 60000);
  if (!data.zero || Number.isNaN(date.getTime())) return span(time);
  return `${date.toUTCString().slice(0, 3)} ${date.toISOString().slice(0, 16).replace("T", " ")}`;
}
// What is due at the end of a day is due on that day.
function dueMoment(time) {
  const text = moment(time);
  return data.zero && text.endsWith(" 00:00") ? moment(time - 60 / data.seconds).replace(" 23:59", "") : text;
}

// What is ready in the last minute of a day is promised for that day.
function promisedMoment(time) {
  const text = moment(time);
  return data.zero && text.endsWith(" 00:00") ? moment(time - 60 / data.seconds) : text;
}

function roundTicks(low, high, count) {
  const rough = (high - low) / count || 1;
  const power = 10 ** Math.floor(Math.log10(rough));
  const step = power * [1, 2, 5, 10].find((factor) => factor * power >= rough);
  const first = Math.ceil(low / step);
  return Array.from({ length: Math.floor(high / step) - first + 1 }, (_, n) => (first + n) * step + 0);
}
