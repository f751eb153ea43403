"""The labels and sheets of a renewal pack, for every model: exposure by year, and the risk profile."""

from xlrisk.submission.forms.form import Entry, Field, OwnSheet, declare

LABELS = (
    declare(
        "Coming exposure",
        "coming_exposure",
        Entry.MONEY,
        "The size of the book in the year to be covered. It asks for the sheet Exposure history.",
        "Subject premium",
    ),
    declare(
        "Loss ratio",
        "loss_ratio",
        Entry.RATE,
        "The expected loss as a share of each band's premium. It asks for the sheet Risk profile.",
        "Expected loss ratio",
    ),
)

_PARTY = declare(
    "Party", "owners", Entry.TEXT, "Whose the row is, if each party has its own.", "Member", "Company"
)

HISTORY = OwnSheet(
    "Exposure history",
    (
        Field(
            "Year",
            "history_years",
            Entry.TEXT,
            "The listing's year, such as 2024 or 2024/25.",
            True,
            (
                "Accident year",
                "Underwriting year",
                "Treaty year",
                "Policy year",
                "Program year",
                "Programme year",
            ),
        ),
        Field(
            "Exposure",
            "exposures",
            Entry.MONEY,
            "The size of the book for the whole of that year, at the prices of the claims as inflated.",
            True,
            ("Premium", "Subject premium", "Earned premium", "GNPI", "Payroll", "Turnover"),
        ),
        declare(
            "Development factor",
            "development",
            Entry.NUMBER,
            "From the year's reported losses to its final ones, such as 1.15. Blank means 1.",
            "Development",
            "LDF",
            "Loss development factor",
            "Factor",
        ),
        _PARTY,
    ),
    "is read only with a Coming exposure. It holds the size of the book in each listed year",
)

PROFILE = OwnSheet(
    "Risk profile",
    (
        declare("From", "bottom", Entry.MONEY, "The lowest sum insured in the band.", "Band from", "Lower"),
        declare(
            "To",
            "top",
            Entry.LIMIT,
            "The highest. With From it stands in for the mean, by their midpoint.",
            "Band to",
            "Upper",
        ),
        declare(
            "Mean sum insured",
            "sums_insured",
            Entry.MONEY,
            "Of the risks in the band.",
            "Average sum insured",
            "Mean SI",
            "Average SI",
        ),
        Field(
            "Premium",
            "premiums",
            Entry.MONEY,
            "The band's premium for the year to be covered.",
            True,
            ("Subject premium", "Band premium"),
        ),
        Field(
            "Curve",
            "curves",
            Entry.NUMBER,
            "Bernegger's c: 1.5, 2, 3 and 4 are Swiss Re's curves, and 5 is Lloyd's.",
            True,
            ("Exposure curve", "c"),
        ),
        _PARTY,
    ),
    "is read only with a Loss ratio. It holds the premium in each band of sums insured",
)
