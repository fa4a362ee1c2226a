// A line never breaks at the hyphens of a date.
const withWholeDates = (text) =>
  text.split(/(\d{4}-\d\d-\d\d)/).map((piece, at) => (at % 2 ? html("span", { class: "date" }, piece) : piece)).filter(Boolean);

const contentOf = (cell) => (Array.isArray(cell) ? cell : withWholeDates(String(cell ?? "")));

// A column is [title, cell, is a number]. A cell is a value, or a list of nodes and texts.
function tableOf(columns, items, { action, marked } = {}) {
  const kind = (column) => ({ class: column[2] ? "number" : "", "data-title": column[0] });
  const rows = items.map((item) => {
    const row = html("tr", { class: `${action ? "link" : ""} ${item === marked ? "marked" : ""}` },
      columns.map((column) => html("td", kind(column), ...contentOf(column[1](item)))));
    return action ? clickable(row, () => action(item)) : row;
  });
  const head = html("thead", {}, html("tr", {}, columns.map((column) => html("th", kind(column), column[0]))));
  return html("table", { class: columns.length > 4 ? "wide" : "" }, head, html("tbody", {}, rows));
}

// Long tables start short, and print in full.
function showTable(id, columns, items, { action, marked, first = FIRST_ROWS, all = false } = {}) {
  const again = (whole) => showTable(id, columns, items, { action, marked, first, all: whole });
  redraw.set(id, () => again(all));
  const rows = all || printing ? items : items.slice(0, first);
  byId(id).replaceChildren(tableOf(columns.filter(Boolean), rows, { action, marked }));
  if (rows.length < items.length) {
    const button = html("button", {}, `Show all ${amount(items.length)}`);
    button.addEventListener("click", () => again(true));
    byId(id).append(button);
  }
}

// Columns with nothing in them are left out.
function showSheet(id, header, rows) {
  const cell = (value) => (typeof value === "number" ? amount(value) : value);
  const columns = header.map((name, at) =>
    rows.some((row) => row[at] !== null) && [name, (row) => cell(row[at]), rows.some((row) => typeof row[at] === "number")]);
  showTable(id, columns, rows, { first: 6 });
}

// The tables of a replan or a quote.
function showFindings() {
  byId("findings").replaceChildren();
  data.findings.forEach(([title, header, rows], number) => {
    byId("findings").append(html("h2", {}, title), html("div", { id: `finding-${number}`, class: "table" }));
    showSheet(`finding-${number}`, header, rows);
  });
}
