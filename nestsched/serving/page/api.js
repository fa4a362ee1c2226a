// Talking to the server.

// The secret comes with the address, and is kept for a second tab that is opened without it.
if (location.hash.length > 1) localStorage.setItem("secret", location.hash.slice(1));
const secret = location.hash.slice(1) || localStorage.getItem("secret") || "";
addEventListener("hashchange", () => location.reload());

const NO_ANSWER =
  "nestsched does not answer. Start it again, and open the address that it prints. Every saved plan is kept.";

export class Refusal extends Error {
  constructor(faults, status) {
    super(faults.join("\n"));
    Object.assign(this, { faults, status });
  }
}

export async function call(path, body) {
  const options = {
    headers: { "X-Nestsched-Secret": secret },
    ...(body === undefined ? {} : { method: "POST", body }),
  };
  const response = await fetch(`/api/${path}`, options).catch(() => {
    throw new Refusal([NO_ANSWER], 0);
  });
  if (response.ok) return response;
  const answer = await response.json().catch(() => ({ faults: [`The server refused: ${response.statusText}.`] }));
  throw new Refusal(answer.faults, response.status);
}
export const get = async (path) => (await call(path)).json();
export const post = async (path, asked = {}) => (await call(path, JSON.stringify(asked))).json();

// Each piece of work that it is given begins when the one before has ended.
export function newQueue() {
  let last = Promise.resolve();
  return (work) => {
    const turn = last.then(work);
    last = turn.catch(() => {});
    return turn;
  };
}

// Changes go one by one, so that none overtakes a file or a field that is still on its way.
export const inTurn = newQueue();
