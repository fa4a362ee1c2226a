// The questions about a form's files. One stays once it is asked, so that its answer can be changed.
import { byId, html } from "../../results/report/dom.js";
import { type, typed } from "./fields.js";
import { on, session } from "./session.js";

const FORMS = ["start", "morning", "quote"];
const keyOf = (form, question) => `${form}/answer/${question.name}`;
const questionsOf = (form) => session.state.questions[form] ?? [];

function fieldFor(form, question) {
  const { name, place, text, choices, example } = question;
  const key = keyOf(form, question);
  const words = ({ answer, meaning }) => (answer && meaning ? `${meaning} (${answer})` : answer || meaning);
  const options = choices.map((choice, at) => html("option", { value: at }, words(choice)));
  const select = options.length ? html("select", { name }, html("option", { value: "" }, "Choose"), options) : null;
  const placeholder = `${select ? "or type it, " : ""}like ${example}`;
  const input = example === null ? null : html("input", { name, placeholder, "aria-label": text });
  // Only one of the two can hold the answer.
  function show() {
    const at = choices.findIndex(({ answer }) => answer === typed(key));
    if (select) select.value = at < 0 ? "" : at;
    if (input && input !== document.activeElement) input.value = at < 0 ? (typed(key) ?? "") : "";
  }
  select?.addEventListener("change", () => type(key, choices[select.value]?.answer ?? null));
  input?.addEventListener("input", () => type(key, input.value.trim() || null));
  const asked = text[0].toUpperCase() + text.slice(1);
  const label = html("label", {}, html("span", { class: "soft" }, place), asked, select ?? "", input ?? "");
  label.addEventListener("change", show);
  return Object.assign(label, { show });
}

on("state", () => {
  for (const form of FORMS) {
    const [box, asked] = [byId(`${form}-questions`), JSON.stringify(questionsOf(form))];
    if (box.asked !== asked) box.replaceChildren(...questionsOf(form).map((question) => fieldFor(form, question)));
    box.asked = asked;
    for (const field of box.children) field.show();
  }
});

export const answersOf = (form) =>
  Object.fromEntries(questionsOf(form).map((question) => [question.name, typed(keyOf(form, question))]));
