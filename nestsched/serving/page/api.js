// The secret comes with the address, and is kept for a second tab that is opened without it.
if (location.hash.length > 1) localStorage.setItem("secret", location.hash.slice(1));
const secret = location.hash.slice(1) || localStorage.getItem("secret") || "";
addEventListener("hashchange", () => location.reload());

// The server's last word, and the revision that the plan on the screen belongs to.
let state = null;
let revision = null;

class Refusal extends Error {
  constructor(faults, status) {
    super(faults.join("\n"));
    Object.assign(this, { faults, status });
  }
}

async function call(path, body) {
  const options = { headers: { "X-Nestsched-Secret": secret }, ...(body === undefined ? {} : { method: "POST", body }) };
  const response = await fetch(`/api/${path}`, options).catch(() => {
    throw new Refusal(["nestsched does not answer. Start it again, and open the address that it prints. Every saved plan is kept."], 0);
  });
  if (response.ok) return response;
  const answer = await response.json().catch(() => ({ faults: [`The server refused: ${response.statusText}.`] }));
  throw new Refusal(answer.faults, response.status);
}
const get = async (path) => (await call(path)).json();
const post = async (path, asked = {}) => (await call(path, JSON.stringify({ revision, ...asked }))).json();

function button(text, action, kind = "") {
  const node = html("button", { class: kind }, text);
  node.addEventListener("click", action);
  return node;
}

function showFaults(faults) {
  byId("faults").replaceChildren(button("Close", () => showFaults([])), ...faults.map((fault) => html("p", {}, fault)));
  byId("faults").hidden = !faults.length;
}

// Runs something that the planner has asked for, and shows why if it is refused.
async function attempt(work, keepsFaults = false) {
  if (!keepsFaults) showFaults([]);
  try {
    return (await work()) ?? true;
  } catch (error) {
    if (!(error instanceof Refusal)) throw error;
    showFaults(error.faults);
    return false;
  } finally {
    await refresh();
  }
}

// Changes go one by one, so that none overtakes a file that is still on its way.
let lastTurn = Promise.resolve();
function inTurn(work) {
  const turn = lastTurn.then(work);
  lastTurn = turn.catch(() => {});
  return turn;
}
function act(name, asked) {
  const asSeen = { revision, ...asked };
  return inTurn(() => attempt(() => post(name, asSeen)));
}
const onClick = (id, action) => byId(id).addEventListener("click", action);

// A field for a time: a date on the shop's clock, or a number if the plan has no dates.
function timeField(input, time) {
  Object.assign(input, { type: data.zero ? "datetime-local" : "number", step: data.zero ? "60" : "any" });
  input.value = time === null ? "" : data.zero ? moment(time).slice(4).replace(" ", "T") : time;
  return input;
}
const timeIn = (input) => (data.zero ? (Date.parse(`${input.value}Z`) - zero) / 1000 / data.seconds : Number(input.value));
