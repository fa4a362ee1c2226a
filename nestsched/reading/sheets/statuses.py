"""The words that exports use for the state of an order line, and of a machine."""

import re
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


@lru_cache(maxsize=4096)
def line_state(text: str) -> State | None:
    """None for a word that is not known."""
    known = (state for state, words in _OF_LINES.items() if re.fullmatch(words, key_of(text)))
    return "open" if is_dash(text) else next(known, None)


def machine_state(text: str) -> str | None:
    """'in' or 'out' of service, or None for a word that is not known."""
    known = (state for state, words in _OF_MACHINES.items() if re.fullmatch(words, key_of(text)))
    return "in" if is_dash(text) else next(known, None)
