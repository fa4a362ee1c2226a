// Making nodes. Strings among the children become text, never markup.
export const byId = (id) => document.getElementById(id);
export const roomFor = (id) => Math.max(300, byId(id).clientWidth || 1100);

function fill(node, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) node.setAttribute(name, value);
  for (const child of children.flat()) node.append(child);
  return node;
}
export const html = (tag, attributes, ...children) => fill(document.createElement(tag), attributes, children);
export const svg = (tag, attributes, ...children) =>
  fill(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);

export function button(text, action, kind = "") {
  const node = html("button", { class: kind }, text);
  node.addEventListener("click", action);
  return node;
}

// The action is told whether a key set it off.
export function clickable(node, action) {
  node.setAttribute("tabindex", "0");
  node.addEventListener("click", () => action(false));
  node.addEventListener("keydown", (event) => {
    if (event.target !== node || !["Enter", " "].includes(event.key)) return;
    event.preventDefault();
    action(true);
  });
  return node;
}

// A long row of things is one stop for Tab, and the arrow keys move within it.
export function oneTabStop(nodes, first = nodes[0]) {
  nodes.forEach((node, at) => {
    node.setAttribute("tabindex", node === first ? "0" : "-1");
    node.onkeydown = (event) => {
      const next = nodes[at + { ArrowRight: 1, ArrowDown: 1, ArrowLeft: -1, ArrowUp: -1 }[event.key]];
      if (!next) return;
      event.preventDefault();
      oneTabStop(nodes, next);
      next.focus();
    };
  });
}

export function showLines(id, lines) {
  byId(id).replaceChildren(...lines.map((line) => html("p", {}, line)));
  byId(id).hidden = !lines.length;
}

// A list of choices keeps the one that is chosen, if that is still among them.
export function offer(id, names, wanted = byId(id).value) {
  byId(id).replaceChildren(
    ...names.map((name) => html("option", { value: name, ...(name === wanted ? { selected: "" } : {}) }, name)),
  );
}
