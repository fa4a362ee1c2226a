showAll(JSON.parse(byId("data").textContent));
// A quote opens with its dates, and an explanation with its remedies. A replan opens with the late orders.
if (data.isQuote) byId("answer").before(byId("changes"));
if (data.explains) byId("late-section").before(byId("changes"));
byId("remedy-hint").hidden = data.explains || data.knee !== null;
