"""The separate words by which a header is recognised, where the whole header is not known."""

import re

from bayeslife.reading.vocabulary import word_set

TIME = re.compile(
    r"\w*times?|duration|exposure|life|mileage|odometer|ttf|"
    r"(kilo|mega|k|m)?(hour|hr|cycle|mile|rev|revolution|day|week|month|year|minute|second)s?"
)
# Beside a word of time, these still leave the unit's own age. 'Repair hours' would not.
OF_A_LIFE = word_set(
    "operating, operation, operational, op, run, running, service, in, usage, use, used, total, "
    "cumulative, accumulated, elapsed, engine, flight, test, on, surv, survival, follow, followup, "
    "up, to, at, of, until, fail, failure, event, number, no, num, n, nf, count, fracture, since, "
    "new, driven, completed, working"
)
LIFETIME = re.compile(r"(s|surv|survival|fu|life|run|up|fail|failure|os|event|obs)?times?")
COUNT = word_set(
    "n, no, nr, num, number, nobs, count, counts, qty, quantity, freq, frequency, total, wt"
)
COUNTED = word_set(
    "of, units, events, items, parts, pieces, cases, obs, observations, samples, returned, "
    "returns, in, service, specimens, devices, components, subjects, patients"
)
TALLIES = {
    "failure_count": r"fail(s|ed|ures?)?|deaths|dead|event|rejects",
    "survivor_count": r"(right )?censor(ed)?|suspen(sions|ded)|survivors|running|run ?outs",
    "at_risk": r"(at )?risk",
    "tested": r"inspected|tested|on test|trials|sample size|ss",
}
OF_MODES = word_set("mode, modes, cause, causes, mechanism, fault, error, symptom, replaced")
COUNTING = (
    r"((n|no|num|number|qty|quantity|count|total|new|units|devices|parts|samples|items)( of)? )+"
)
RANGE = re.compile(r"^[(\[]?[0-9.,]+ ?(-|\u2013|to|, ) ?[0-9.,]+\D*$")
OF_PERIODS = word_set("interval, period, class, bin, band, age, readpoint, readout, quarter")
USAGE = re.compile(r"\bto (fail|break|fract)|\b(age|actuations|starts|shots|drops|tsn|csn|poh)\b")
# Beside a word of time, these make it a setting of the test, or a time after the failure.
NO_AGE = word_set("duty, dwell, ramp, soak, downtime, repair, delay")
LISTS = {"status": "failure_list", "censored": "survivor_list"}  # as in 'failure hours'
DATES = {
    "start_date": r"(put )?in(to)? service|install(ed|ation)?|commission(ed|ing)|start(ed)?|"
    r"ship(ped|ment)?|sale|sold|deliver(y|ed)|purchased?",
    "end_date": r"return(ed)?|fail(ed|ure)?|remov(al|ed)|claim|end(ed)?|last seen",
}
# The words of a flag's header: what a 'yes' means, and those that add nothing.
FLAGS = {
    "censored": r"run ?outs?|ran out|censored|suspended|survived|survivor|running|alive|intact|"
    r"unbroken|unfailed|not (fail|failed|broken)|working|operating|in service",
    "status": r"fail(ed|ure)?|broken?|fractured?|ruptured|dead|died",
}
FILLERS = word_set(
    "is, has, was, did, still, unit, part, item, specimen, test, flag, indicator, y, n, yes, no, "
    "occurred"
)
# Headers that name a unit or describe it. Missing one here costs a warning, never a misreading.
DESCRIBES = re.compile(
    r"\b(id|serial|sn|s n|no|nr|index|code|name|unit|part|item|asset|patient|subject|specimen|"
    r"site|plant|line|lot|batch|group|machine|rig|station|position|cavity|supplier|vendor|operator|"
    r"litter|cluster|block|heat|wafer|spool|reel|"
    r"shift|model|version|design|material|location|region|country|customer|inst|cent(er|re)|"
    r"temp\w*|volt\w*|kv|current|amps|load|stress|strain|force|pressure|humidity|rh|speed|rpm|"
    r"torque|power|vibration|resistance|hardness|size|length|width|height|depth|thickness|"
    r"diameter|mass|weight|density|flow|rate|dose|age|sex|gender|race|treat\w*|trt|rx|arm|score|"
    r"vdd|vcc|tj|delta t|duty|dwell|downtime|channel|sample|"
    r"level|ratio|amplitude|grade|stage|cost|price|pct|percent)\b"
)
