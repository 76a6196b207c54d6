"""The tables that say whether the register can be trusted."""

from lifetally.dictionary.spec import TableSpec

VERDICT = {"verdict": "`sound`, `qualified` or `unsound`: the worst of the table's `findings`."}

RECONCILIATION = TableSpec(
    "reconciliation",
    "The lives of each year, sex and state: opening + entries − exits + unexplained = closing.",
    {
        "year": "The year, in the study's calendar.",
        "sex": "`male` or `female`.",
        "state": "`active`, `retired` or `disabled`.",
        "opening": "The closing lives of the year before. With no such year, the lives that were "
        "in this state before the year began.",
        "entered": "Entry: lives that became active, as new members or on a return.",
        "pensioned": "Entry: lives that began a pension.",
        "from_quarantine": "Entry: lives that were in quarantine the year before.",
        "deaths": "Exit: reported deaths that are counted.",
        "assumed_deaths": "Exit: pensioners taken as dead by `register.vanished_pensioners`.",
        "disabilities": "Exit: active lives that became disabled.",
        "retirements": "Exit: active lives that retired.",
        "withdrawals": "Exit: active lives that withdrew, or that the next extract leaves out.",
        "closures": "Exit: pensions that a `closed` row ended.",
        "to_quarantine": "Exit: lives that are in quarantine the next year.",
        "appeared": "Lives listed as if they had been in this state before the year began, beyond "
        "those that the year before passed on. It is negative if there are fewer.",
        "vanished": "Lives that the next extract leaves out, with no exit.",
        "unexplained": "appeared − vanished.",
        "closing": "Lives in this state at the year's end that go on into the next year.",
    },
)
FINDINGS = TableSpec(
    "findings",
    "What is wrong or assumed in the life tables: a row for each finding and each sex that it "
    "bears on. With no row, the tables are sound.",
    {
        "finding": "Its name, which `publish --accept` takes.",
        "sex": "`male`, `female` or `all`.",
        "tables": "`every` table of that sex; only those `by_state`; or a state, for that "
        "state's table and that of all the members.",
        "verdict": "`unsound`, `qualified`, or `sound` if nothing of it is left in the tables.",
        "years": "The years that it is confined to; empty if it is in all.",
        "lives": "The lives affected, of both sexes; empty if unknown.",
        "effect_on_e60": "The years that it adds to life expectancy at 60 if it is not allowed "
        "for. It is an estimate, and empty if none can be made.",
        "allowed_for": "Whether the tables allow for it.",
        "e60_without": "The table's life expectancy at 60 minus that effect; empty if the tables "
        "allow for it.",
        "cause": "What was found.",
        "cure": "What to do.",
        "cause_fa": "The cause, in Persian.",
        "cure_fa": "The cure, in Persian.",
    },
)

TABLES = (RECONCILIATION, FINDINGS)
