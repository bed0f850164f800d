"""The words by which engineers head the columns of a table of relay settings, and fill them.

Of the numbers, 50 is ANSI's for an instantaneous relay, 51 for an inverse-time one and 67 for a
directional one. With N or G after it, each is for earth faults.
"""

import re


def in_words(heading: str) -> str:
    """'Inst_Pickup(A)' as 'inst pickup a', and '50P1>>' as '50 p 1 >>'."""
    apart = re.sub(r"(?<=[a-z]{2})(?=[A-Z])|[-=]>", " ", heading).casefold()
    return " ".join(re.findall(r"[^\W\d_]+|\d+|>+|%", apart))


def _any_word(patterns: str) -> re.Pattern[str]:
    """To search what ``in_words`` gives, for any of these patterns as whole words."""
    return re.compile(rf"(?<!\S)(?:{'|'.join(patterns.split())})(?!\S)")


# ---- Headings

EARTH_FAULT = _any_word(
    r"earth\w* ground\w* gnd neutral residual s?e\s?f (50|51|67)\s[ng] i\s?[eno0](\s\d)?\s>+"
)
PHASE_FAULT = _any_word(r"phase ph o\s?c (50|51|67)(?!\s[ng]\b)")
REMARK = _any_word(
    r"(notes?|comments?|remarks?|by)$ date file address engineer author initials reclos\w*"
)
"""No word beside one of these makes a setting of it."""
OTHER_STAGE = _any_word(r"instant\w* i?inst high\s?set definite dt dmt ioc 50 >>+")
SETTING = _any_word(
    OTHER_STAGE.pattern + r" \w*(pick\s?up|plug|tms|curve|delay)\w* (time)?dials? characteristic "
    r"idmt adder cti multiplier lever (min|minimum|max|maximum)\s(\w+\s)?time tmin restraint "
    r"blocked blocking disabled out\sof\sservice i\s?p ipu iset ps pcs td tds tsm tp toc 51 67 >"
)
SETTING_IF_NUMBERS = _any_word("settings? set setpoint threshold start")
STATE = _any_word("status state enabled active service direction directional dir")
UNIT = _any_word("units?$")
UNIT_IN_DOUBT = _any_word(r"% percent p\s?u sec secondary ma x x?in ms cycles")

IDENTITY = _any_word(
    r"(description|name|id|no|nr|number|group|version)$ ^(relay|line|branch|bus|breaker)$"
)
CURRENT = _any_word("k?a amps? amperes current tap")
KNOWN_CURRENT = _any_word(r"fault load rated rating isc ik il flc near far ^ct(?!.*tap)")
OTHER_FACT = _any_word(
    "kv voltage bay panel feeder substation station area zone region owner length km mva mw year "
    "serial model type make manufacturer vendor asset priority index row order from to ctr vt "
    "ratio time cost role r x b y lat lon installed commissioned tested checked updated revision "
    "rev code tag"
)

# ---- Cells, in lower-case letters and digits alone

SWITCHED_OFF = re.compile("off|no|none|false|0|disabled|inf|infinity")
NOT_AS_MODELLED = re.compile(
    rf"{SWITCHED_OFF.pattern}|[nr]|nd|oos|open|blocked|inactive|absent|spare|removed|retired|both"
    r"|backward|(out|not|non|decommission|reverse|bidir)\w*|rev"
)
NAME_OF_A_CURVE = re.compile(r"(iec|ieee|ansi|us)?([snvem]i|lti|dt|u[1-5])|.*(inverse|definite).*")
