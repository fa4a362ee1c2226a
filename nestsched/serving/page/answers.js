function openQuote() {
  if (byId("quote-now").value && timeIn(byId("quote-now")) >= 0) return;
  const sinceZero = data.zero ? (Date.now() - 60000 * new Date().getTimezoneOffset() - zero) / 1000 / data.seconds : 0;
  timeField(byId("quote-now"), Math.max(0, sinceZero));
}

function openRemedies() {
  const orders = data.plans[0].causes.map(([order, late]) => html("option", { value: order }, `${order}, ${span(late)} late`));
  const chosen = byId("remedy-order").value;
  byId("remedy-order").replaceChildren(html("option", { value: "" }, orders.length ? "all late orders" : "no order is late"), ...orders);
  if (orders.some((option) => option.value === chosen)) byId("remedy-order").value = chosen;
  const { job } = state;
  const found = job?.remedies && job.parent === state.inForce ? job : { notes: [], remedies: [] };
  byId("remedy-notes").replaceChildren(...found.notes.map((note) => html("p", {}, note)));
  const adopt = (remedy) => act("adopt", { job: job.number, index: found.remedies.indexOf(remedy) }).then((done) => done && openView("plan"));
  byId("remedies").replaceChildren(found.remedies.length ? tableOf([
    ["Change", (remedy) => remedy[0]], ["Total tardiness", (remedy) => span(remedy[1]), true], ["On time", (remedy) => remedy[2]],
    ["Less late", (remedy) => remedy[3]], ["Later", (remedy) => remedy[4]], ["", (remedy) => [button("Adopt", () => adopt(remedy), "acts")]],
  ], found.remedies) : "");
}

const findRemedies = () => act("explain", { order: byId("remedy-order").value || null });
onCause = async ([order]) => {
  if (!isSteerable()) return;
  await openView("remedies");
  byId("remedy-order").value = order;
  findRemedies();
};
onClick("find-remedies", findRemedies);
onClick("find-front", () => act("front"));
onClick("make-quote", () => act("quote", { now: byId("quote-now").value, answers: answersIn("quote-questions") }));
