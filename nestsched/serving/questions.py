"""Where the readers name a flag that would settle a doubt, the page asks a question."""

import re
from collections.abc import Mapping, Sequence
from typing import Any

from nestsched.model import values
from nestsched.model.errors import InputError, quoted

# By the keyword of `read_instance`: the question, and its answers by their values. Without any, it takes a text.
QUESTIONS: dict[str, tuple[str, dict[str, str]]] = {
    "date_order": (
        "How is a date like 03/04/2027 meant?",
        {"dmy": "The day comes first", "mdy": "The month comes first"},
    ),
    "decimal": ("Which is the decimal mark?", {"point": "A point: 1.5", "comma": "A comma: 1,5"}),
    "priority": ("Which priority is the most urgent?", {"weight": "The highest", "rank": "1"}),
    "hidden_rows": ("Should hidden rows be planned?", {"plan": "Yes", "skip": "No"}),
    "on_hold": ("Should lines on hold be planned?", {"plan": "Yes", "skip": "No"}),
    "time_zone": ("In which time zone is the shop? Like Europe/Berlin", {}),
    "encoding": ("If names look wrong: which encoding has the file? Like cp1250", {}),
    "sheet": ("Which sheet has the orders?", {}),
}
_FLAG = re.compile(r"--(?:(unit|column) \"?([\w ]+)=(\w*)|([a-z-]+))")
_OTHER_WORDS = {
    "name their file with --machines": "drop their list too",
    "name a file of machines with --machines": "drop a list of machines",
    ", like --now 2027-03-01T08:00 or --now now": "",
    "--now": "the time given",
    "--holidays": "the holidays",
    ": a longer search (--time-limit) would probably find a better one": ", so searching longer would probably gain",
    ": --packing outline fits more on a plate": "; outlines would fit more on a plate",
    "with --packing outline": "as an outline",
    "with --orders": "with today's export",
}
_COMMAND_WORDS = re.compile("|".join(map(re.escape, _OTHER_WORDS)))


def asked(messages: Sequence[str]) -> tuple[list[str], list[dict[str, Any]]]:
    """The messages without their advice on flags, and the questions that stand for it."""
    questions, plain = dict[str, dict[str, Any]](), []
    for message in messages:
        kept = []
        for at, clause in enumerate(message.split("; ")):
            found = [own for flag in _FLAG.finditer(clause) if (own := _question(flag))]
            questions |= {own["name"]: own for own in found}
            kept += [clause] * (not found or at == 0)
        plain.append(_COMMAND_WORDS.sub(lambda words: _OTHER_WORDS[words[0]], "; ".join(kept)))
    return plain, list(questions.values())


def _question(flag: re.Match[str]) -> dict[str, Any] | None:
    kind, column, example, name = flag.groups()
    if kind == "unit":
        return {"name": f"units.{column}", "text": f"In which unit is the {column.replace('_', ' ')}? Like {example}"}
    if kind == "column":
        return {"name": f"columns.{column}", "text": f"Which header has the {column}? Write - for none"}
    if (name := name.replace("-", "_")) in QUESTIONS:
        return {"name": name, "text": QUESTIONS[name][0], "choices": QUESTIONS[name][1]}
    return None


def keywords_of(answers: object) -> dict[str, Any]:
    if not isinstance(answers, Mapping):
        raise InputError("the answers must be an object")
    told: dict[str, Any] = {}
    for name, answer in ((name, own) for name, own in answers.items() if own != ""):
        group, _, column = name.partition(".")
        answer = values.text(f"the answer on {name}", answer).strip()
        if group in ("units", "columns") and column:
            told.setdefault(group, {})[column] = "" if answer == "-" else answer
        elif name in (*QUESTIONS, "holidays"):
            told[name] = answer
        else:
            raise InputError(f"there is no question {quoted(name)}")
    return told
