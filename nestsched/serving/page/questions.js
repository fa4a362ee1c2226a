// A question stays once it has been asked, so that its answer can be changed. It goes with the files that it is about.
function ask(id, questions) {
  for (const question of questions) {
    const earlier = [...byId(id).children].find((own) => own.question.name === question.name);
    if (earlier?.question.text === question.text) continue;
    const field = fieldFor(question);
    earlier ? earlier.replaceWith(field) : byId(id).append(field);
  }
  if (questions.length && id !== "start-questions") byId(id).scrollIntoView({ block: "center" });
}

function fieldFor(question) {
  const { name, place, text, choices, example } = question;
  const options = choices.map(([answer, meaning], at) => html("option", { value: at }, answer && meaning ? `${meaning} (${answer})` : answer || meaning));
  const select = options.length ? html("select", { name }, html("option", { value: "" }, "Choose"), options) : null;
  const input = example === null ? null : html("input", { name, placeholder: `${select ? "or type it, " : ""}like ${example}`, "aria-label": text });
  // Only one of the two can hold the answer.
  select?.addEventListener("change", () => input && (input.value = ""));
  input?.addEventListener("input", () => select && (select.value = ""));
  const answer = () => input?.value.trim() || (select?.value ? choices[select.value][0] : undefined);
  const words = text[0].toUpperCase() + text.slice(1);
  return Object.assign(html("label", {}, html("span", { class: "soft" }, place), words, select ?? "", input ?? ""), { question, answer });
}

const answersIn = (id) => Object.fromEntries([...byId(id).children].map((field) => [field.question.name, field.answer()]));
