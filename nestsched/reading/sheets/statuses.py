"""The words that exports use for the state of an order line, and of a machine."""

import re
from collections.abc import Collection
from functools import lru_cache

from nestsched.model.ledger import State
from nestsched.reading.sheets.cells import is_dash
from nestsched.reading.sheets.columns import key_of

_OF_LINES: dict[State, str] = {
    "closed": "closed|completed|complete|done|finished|delivered|fullydelivered|shipped|fullyshipped|invoiced"
    "|fullyinvoiced|tobill|fulfilled|teco|dlv|clsd|geschlossen|abgeschlossen|erledigt|fertig|geliefert|ausgeliefert"
    "|vollstandiggeliefert|komplettgeliefert|versendet|versandt|fakturiert|berechnet",
    "cancelled": "cancelled|canceled|cancel|rejected|deleted|void|voided|storniert|storno|abgesagt|abgebrochen"
    "|abgelehnt|geloscht",
    "held": r"(?:\w*(?<!not)on|credit|customer)?hold\w*|held|paused|blocked|suspended|stopped|draft\w*|quote|quoted"
    "|quotation|quotesent|quotationsent|enquiry|inquiry|offer|offered|proposal|estimate|rfq|unconfirmed|notconfirmed"
    "|tentative|pendingapproval|awaitingapproval|waitingforapproval|toapprove|(?:kredit|liefer)?(?:gesperrt|sperre)"
    "|angehalten|gestoppt|pausiert|ruhend|zuruckgestellt|entwurf|angebot|angeboten|anfrage|angefragt|unbestatigt"
    "|nichtbestatigt|nichtfreigegeben",
    "open": "open|new|released|confirmed|active|planned|pending|ordered|approved|inprogress|inproduction|todeliver"
    "|todeliverandbill|notdelivered|partial|partiallydelivered|partlydelivered|partiallyshipped|backorder|salesorder"
    "|inprocess|processing|scheduled|wip|notstarted|overdue|offen|neu|freigegeben|frei|bestatigt|aktiv|geplant"
    "|inarbeit|inbearbeitung|infertigung|teilgeliefert|teilweisegeliefert|nichtgeliefert",
}
_OF_MACHINES = {
    "out": "outof(?:service|order|use)|not(?:inservice|inuse|available|operational)|down|offline|off|inactive|disabled"
    "|broken|defect|defective|faulty|(?:in|under)?(?:maintenance|repair)|unavailable|retired|decommissioned|sold"
    "|blocked|no|ausserbetrieb|defekt|gestort|storung|(?:in)?(?:wartung|reparatur)|inaktiv|stillgelegt|gesperrt"
    "|nichtverfugbar|nein",
    "in": "active|in(?:service|use|operation)|operational|available|ok|ready|idle|up|on|online|running|printing|busy"
    "|yes|aktiv|inbetrieb|(?:betriebs)?bereit|verfugbar|frei|lauft|belegt|ja",
}
# Roots that many languages share. They never decide: they only make a column worth a question.
_HEADER_OF_A_STATUS = re.compile(
    r"stat(?:us|ut|o)|estad|estat$|etat|^sta[nv]$|zustand|toestand|tilstand|situa[cz]|durum|allapot"
)
_ROOT_OF_A_STOP = re.compile(
    r"(?:ge)?ann?ul|cancel|storn|cerrad|chius|clot|fechad|zamkn|geslot|bloq|blocc|sospes|suspend"
    r"|guast|averi|avari|enpanne|defe[ck]t|awari|storing|(?:en|in|em)?(?:manten|manut|repar|ripar)|(?:hors|fuera|fuori|fora)"
)


def may_be_status(header: str, words: Collection[str]) -> bool:
    """For a column whose header and words are not known. Short codes are rather those of regions."""
    if len(words) > 12 or all(len(word) < 4 for word in words):
        return False
    return bool(_HEADER_OF_A_STATUS.search(header)) or any(
        len(word.split()) <= 3 and _ROOT_OF_A_STOP.match(key_of(word)) for word in words
    )


@lru_cache(maxsize=4096)
def line_state(text: str) -> State | None:
    """None for a word that is not known."""
    known = (state for state, words in _OF_LINES.items() if re.fullmatch(words, key_of(text)))
    return "open" if is_dash(text) else next(known, None)


def machine_state(text: str) -> str | None:
    """'in' or 'out' of service, or None for a word that is not known."""
    known = (state for state, words in _OF_MACHINES.items() if re.fullmatch(words, key_of(text)))
    return "in" if is_dash(text) else next(known, None)
