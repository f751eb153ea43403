"""The sheets, labels and headings that do not belong to any one model."""

from collections.abc import Sequence
from dataclasses import replace

from xlrisk.submission.form import Entry, Field, Form

SHEETS = {
    "Submission": ("Deal",),
    "Parties": ("Members", "Insurers", "Companies", "Participants"),
    "Losses": ("Claims", "Loss listing", "Claims listing", "Scenarios"),
    "Expiring": ("Expiring programme", "Expiring program", "Expiring layers"),
    "Settlement": ("Actual claims",),
    "Layers to price": ("Layer pricing", "Annual terms"),
}


def _field(
    label: str, key: str, entry: Entry, hint: str, *synonyms: str, choices: Sequence[str] = ()
) -> Field:
    return Field(label, key, entry, hint, synonyms=synonyms, choices=choices)


def _required(field: Field) -> Field:
    return replace(field, required=True)


MODEL = _required(_field("Model", "model", Entry.CHOICE, "Which question to answer.", "Model name"))

COVER = (
    _field("Title", "title", Entry.TEXT, "The proposal's title.", "Deal name"),
    _field("Client", "client", Entry.TEXT, "Whom the proposal is for.", "Reinsured", "Cedant", "Cedent"),
    _field(
        "Currency", "currency", Entry.TEXT, "Such as EUR. It is printed, and nothing is converted.", "Ccy"
    ),
    _field("Units", "units", Entry.TEXT, "Such as thousands. Every amount must be in this unit.", "Unit"),
    _field(
        "Period from", "period_from", Entry.DATE, "The first day of cover.", "Inception", "Inception date"
    ),
    _field("Period to", "period_to", Entry.DATE, "The last day of cover.", "Expiry", "Expiry date"),
    _field(
        "Prepared by", "prepared_by", Entry.TEXT, "Who answers for the proposal.", "Author", "Underwriter"
    ),
    _field("Notes", "notes", Entry.TEXT, "Anything else that its reader should know.", "Note", "Comments"),
    _field("Purpose", "purpose", Entry.TEXT, "The decision that the proposal is to support."),
    _field("Data source", "data_source", Entry.TEXT, "Where the data came from.", "Source of data", "Source"),
    _field("Data date", "data_date", Entry.DATE, "The day up to which the data runs.", "Data as at", "As at"),
    _field("Assumptions by", "assumptions_by", Entry.TEXT, "Who set the assumptions.", "Assumptions set by"),
)

LOSS_MODEL = _field(
    "Loss model",
    "loss",
    Entry.LOSS,
    "Model text, such as lognormal(mean=1000, cv=2). Blank if the losses are listed.",
    "Loss distribution",
    "Severity",
    "Severity model",
    "Claims model",
)
PARTY_LOSS_MODEL = replace(
    LOSS_MODEL,
    key="losses",
    hint="The party's own loss, such as gamma(mean=100, cv=0.5). Blank if the losses are listed.",
)
LOSSES_FILE = _field(
    "Losses file",
    "losses_file",
    Entry.TEXT,
    "A CSV listing in or below this workbook's folder, in place of a Losses sheet.",
    "Loss file",
    "Claims file",
    "Listing",
)
DECIMAL_MARK = _field(
    "Decimal mark",
    "decimal_mark",
    Entry.CHOICE,
    "Only needed where a text such as 1,401 could be read in two ways.",
    "Decimal separator",
    choices=("point", "comma"),
)

LISTING = (
    _field(
        "Loss column",
        "loss_column",
        Entry.TEXT,
        "The heading of the losses, if it is not Loss.",
        "Losses column",
        "Amount column",
    ),
    _field(
        "Years",
        "years",
        Entry.NUMBER,
        "How many years the listing covers, the loss-free ones too.",
        "Number of years",
        "Periods",
        "Simulated years",
    ),
    _field(
        "Sum by",
        "sum_by",
        Entry.CHOICE,
        "Whether one outcome is a year's total or a single row of a dated listing.",
        choices=("year", "row"),
    ),
    _field(
        "Fit",
        "fit",
        Entry.TEXT,
        "A family to fit to the listing, such as lognormal or gpd, or best.",
        "Fit family",
        "Fitted family",
    ),
    _field(
        "Threshold",
        "threshold",
        Entry.MONEY,
        "Losses up to this stay as listed, and a tail is fitted above it.",
        "Tail threshold",
        "Fit threshold",
    ),
    _field(
        "Reporting threshold",
        "reporting_threshold",
        Entry.MONEY,
        "The listing holds only losses of at least this.",
        "Reporting limit",
        "Truncation point",
    ),
    _field(
        "Claims inflation",
        "inflation",
        Entry.RATE,
        "A yearly rate, such as 4%, that brings each loss from its own year to Inflate to year.",
        "Inflation",
        "Annual trend",
    ),
    _field(
        "Inflate to year",
        "inflate_to",
        Entry.NUMBER,
        "The year whose prices to use. If blank, that of Period from.",
        "Trend to year",
        "Price year",
    ),
    _field(
        "Sample type",
        "sample_type",
        Entry.CHOICE,
        "Which of an Oasis table's losses to use. If blank, sampled.",
        choices=("sampled", "analytical"),
    ),
    _field(
        "Samples",
        "samples",
        Entry.NUMBER,
        "How many samples an Oasis run drew. If blank, the highest SampleId.",
        "Number of samples",
    ),
    _field(
        "Summary",
        "summary",
        Entry.NUMBER,
        "The one SummaryId of an Oasis table to use. If blank, all are added up.",
        "Summary id",
    ),
)

LISTING_HEADINGS = (
    _field(
        "Loss",
        "loss",
        Entry.MONEY,
        "The amount of each claim, event or scenario.",
        "Losses",
        "Loss amount",
        "Amount",
        "Claim amount",
        "Claim size",
        "Size",
        "Severity",
        "Incurred",
        "Total incurred",
        "Ultimate",
        "Annual loss",
        "Mean loss",
        "PERSPVALUE",
        "Ground up loss",
        "Gross loss",
        "Net loss",
    ),
    _field(
        "Year",
        "year",
        Entry.NUMBER,
        "The year of the loss, or the number of a simulated year.",
        "Loss year",
        "Accident year",
        "Claim year",
        "Underwriting year",
        "Year ID",
        "Simulation year",
        "Period",
    ),
    _field(
        "Date",
        "date",
        Entry.DATE,
        "The date of the loss, in place of its year.",
        "Loss date",
        "Date of loss",
        "Claim date",
        "Accident date",
        "Event date",
        "Occurrence date",
    ),
    _field(
        "Probability",
        "probability",
        Entry.RATE,
        "The chance of the row. Without it, rows are equally likely.",
        "Prob",
        "Probabilities",
        "Chance",
        "Weight",
    ),
    _field(
        "Rate",
        "rate",
        Entry.NUMBER,
        "How often a year the event occurs. It makes the listing an event loss table.",
        "Event rate",
        "Annual rate",
        "Annual frequency",
    ),
    _field(
        "Event",
        "event",
        Entry.TEXT,
        "The event's number. An event loss table lists each once.",
        "Event ID",
        "Event number",
    ),
    _field(
        "SD",
        "sd",
        Entry.MONEY,
        "The standard deviation of an event's loss.",
        "Standard deviation",
        "Std dev",
        "SD loss",
    ),
    _field("STDDEVI", "sd_independent", Entry.MONEY, "The independent part of SD.", "SD independent"),
    _field(
        "STDDEVC",
        "sd_correlated",
        Entry.MONEY,
        "The correlated part of SD. The two parts are added.",
        "SD correlated",
    ),
    _field(
        "Exposure",
        "exposure",
        Entry.MONEY,
        "The most that an event can cost. Needed with SD.",
        "EXPVALUE",
        "Exposure value",
        "Max loss",
        "Maximum loss",
    ),
    _field(
        "Limit",
        "limit",
        Entry.LIMIT,
        "The claim's policy limit. A fit takes a claim that reached it as censored. Blank or NA for none.",
        "Policy limit",
    ),
    _field(
        "Censored",
        "censored",
        Entry.CHOICE,
        "1 or yes where the true loss was at least the amount listed. It overrides Limit.",
        "Capped",
        "At limit",
    ),
    _field(
        "Party",
        "party",
        Entry.TEXT,
        "Whose loss the row is, in place of a column for each party. Needs Year or Date.",
        "Member",
        "Company",
    ),
    _field(
        "Total",
        "total",
        Entry.MONEY,
        "The sum of the parties' columns, which is checked.",
        "Totals",
        "Sum",
        "Grand total",
        "Total loss",
    ),
    _field(
        "Reference",
        "reference",
        Entry.TEXT,
        "For your own use.",
        "Ref",
        "ID",
        "No",
        "Number",
        "Claim",
        "Claim ID",
        "Claim number",
        "Claim no",
        "Claim reference",
        "Scenario",
        "Simulation",
        "Trial",
    ),
)

OASIS_HEADINGS = (
    _field("Period", "year", Entry.NUMBER, "The simulated year."),
    _field(
        "PeriodWeight", "probability", Entry.NUMBER, "Its chance, which tells how many years were simulated."
    ),
    _field("EventId", "event", Entry.NUMBER, "The event."),
    _field("EventRate", "rate", Entry.NUMBER, "How often a year it occurs, in a table without periods."),
    _field("SummaryId", "summary", Entry.NUMBER, "The part of the portfolio."),
    _field("SampleId", "sample", Entry.NUMBER, "The sample. A negative one is a statistic, and -1 the mean."),
    _field("SampleType", "sample_type", Entry.NUMBER, "1 for analytical and 2 for sampled."),
    _field("Loss", "loss", Entry.MONEY, "The event's loss.", "MeanLoss"),
    _field("SDLoss", "sd", Entry.MONEY, "Its standard deviation."),
    _field("MaxLoss", "exposure", Entry.MONEY, "The most that it can be."),
)

REMARKS = ("Notes", "Note", "Comment", "Comments", "Description", "Remarks")
"""Headings of columns that are the user's own, on any sheet."""

EXPIRING = (
    _field("Layer", "layer", Entry.TEXT, "The layer's number or name."),
    _required(
        _field(
            "From",
            "bottom",
            Entry.MONEY,
            "Where the layer starts. The lowest starts at 0.",
            "Attachment",
            "Excess",
        )
    ),
    _required(
        _field(
            "To",
            "top",
            Entry.LIMIT,
            "Where it ends, or Unlimited. Each party's share follows in a column of its own.",
            "Exhaustion",
        )
    ),
)

SETTLEMENT = (
    _field(
        "Reference",
        "reference",
        Entry.TEXT,
        "The claim's number or name.",
        "Claim",
        "Ref",
        "ID",
        "Claim ID",
        "Claim number",
        "Claim reference",
        "Name",
    ),
    _field(
        "Date", "date", Entry.DATE, "It names a claim that has no reference.", "Date of loss", "Loss date"
    ),
    _required(
        _field(
            "Loss",
            "amount",
            Entry.MONEY,
            "The claim's amount from the ground up.",
            "Amount",
            "Claim amount",
            "Loss amount",
            "Incurred",
        )
    ),
)

PRICING = (
    _field("Layer", "name", Entry.TEXT, "The layer's number or name.", "Name"),
    _required(
        _field("Limit", "limit", Entry.LIMIT, "The most that it pays of one loss, or Unlimited.", "Cover")
    ),
    _required(
        _field(
            "Excess",
            "attachment",
            Entry.MONEY,
            "The part of each loss below the layer.",
            "Attachment",
            "Retention",
            "Priority",
        )
    ),
    _field(
        "Annual deductible",
        "annual_deductible",
        Entry.MONEY,
        "What the year's losses to the layer must pass before it pays.",
        "AAD",
        "Aggregate deductible",
    ),
    _field(
        "Annual limit",
        "annual_limit",
        Entry.LIMIT,
        "The most that it pays in a year.",
        "AAL",
        "Aggregate limit",
    ),
    _field(
        "Reinstatements",
        "reinstatements",
        Entry.TEXT,
        "Such as 1@100% or 2@100%, 1@50%, or none. Blank for free and unlimited.",
    ),
)


def _with(own: Sequence[Field], common: Sequence[Field]) -> tuple[Field, ...]:
    """A form's own fields, then the common ones that it has not declared itself."""
    labels = {field.label for field in own}
    return (*own, *(field for field in common if field.label not in labels))


def model_labels(form: Form) -> tuple[Field, ...]:
    return _with(form.labels, [LOSS_MODEL] if form.total_loss else [])


def labels(form: Form) -> tuple[Field, ...]:
    """Every label of the model's Submission sheet."""
    return _with((MODEL, *model_labels(form)), (*COVER, LOSSES_FILE, *LISTING, DECIMAL_MARK))


def headings(form: Form) -> tuple[Field, ...]:
    """Every heading of the model's Parties sheet."""
    return _with(form.headings, [PARTY_LOSS_MODEL] if form.party_losses else [])
