"""The sheets, labels and headings that do not belong to any one model."""

from dataclasses import replace

from xlrisk.submission.forms import listing, pack
from xlrisk.submission.forms.form import Entry, Field, Form, declare

SHEETS = {
    "Submission": ("Deal",),
    "Parties": ("Members", "Insurers", "Companies", "Participants"),
    "Losses": ("Claims", "Loss listing", "Claims listing", "Scenarios"),
    "Expiring": ("Expiring programme", "Expiring program", "Expiring layers"),
    "Settlement": ("Actual claims",),
    "Layers to price": ("Layer pricing", "Annual terms"),
    "Exposure history": (),
    "Premium history": (),
    "Risk profile": (),
    "Quotes": ("Quotations",),
}


def _required(field: Field) -> Field:
    return replace(field, required=True)


MODEL = _required(declare("Model", "model", Entry.CHOICE, "Which question to answer.", "Model name"))

ROUND_TO = declare(
    "Round to",
    "round_to",
    Entry.MONEY,
    "Rounds attachments to a multiple of this amount, and lines to hundredths of a per cent.",
    "Rounding",
)

POLICY_LIMIT = declare(
    "Policy limit",
    "policy_limit",
    Entry.LIMIT,
    "The most paid on one claim. Blank means unlimited.",
    "Limit per claim",
)

COVER = (
    declare("Title", "title", Entry.TEXT, "The proposal's title.", "Deal name"),
    declare("Client", "client", Entry.TEXT, "Whom the proposal is for.", "Reinsured", "Cedant", "Cedent"),
    declare(
        "Currency",
        "currency",
        Entry.TEXT,
        "Such as EUR. Only a listing with an FX rate is converted to it.",
        "Ccy",
    ),
    declare("Units", "units", Entry.TEXT, "Such as thousands. Every amount must be in this unit.", "Unit"),
    declare(
        "Period from", "period_from", Entry.DATE, "The first day of cover.", "Inception", "Inception date"
    ),
    declare("Period to", "period_to", Entry.DATE, "The last day of cover.", "Expiry", "Expiry date"),
    declare(
        "Prepared by", "prepared_by", Entry.TEXT, "Who answers for the proposal.", "Author", "Underwriter"
    ),
    declare("Notes", "notes", Entry.TEXT, "Anything else that its reader should know.", "Note", "Comments"),
    declare("Purpose", "purpose", Entry.TEXT, "The decision that the proposal is to support."),
    declare(
        "Data source", "data_source", Entry.TEXT, "Where the data came from.", "Source of data", "Source"
    ),
    declare(
        "Data date", "data_date", Entry.DATE, "The day up to which the data runs.", "Data as at", "As at"
    ),
    declare("Assumptions by", "assumptions_by", Entry.TEXT, "Who set the assumptions.", "Assumptions set by"),
)

LOSS_MODEL = declare(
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
LOSSES_FILE = declare(
    "Losses file",
    "losses_file",
    Entry.TEXT,
    "A CSV listing in or below this workbook's folder, in place of a Losses sheet.",
    "Loss file",
    "Claims file",
    "Listing",
)
DECIMAL_MARK = declare(
    "Decimal mark",
    "decimal_mark",
    Entry.CHOICE,
    "Only needed where a text such as 1,401 could be read in two ways.",
    "Decimal separator",
    choices=("point", "comma"),
)

EXPIRING = (
    declare("Layer", "layer", Entry.TEXT, "The layer's number or name."),
    _required(
        declare(
            "From",
            "bottom",
            Entry.MONEY,
            "Where the layer starts. The lowest starts at 0.",
            "Attachment",
            "Excess",
        )
    ),
    _required(
        declare(
            "To",
            "top",
            Entry.LIMIT,
            "Where it ends, or Unlimited. Each party's share follows in a column of its own.",
            "Exhaustion",
        )
    ),
)

SETTLEMENT = (
    declare(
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
    declare(
        "Date", "date", Entry.DATE, "It names a claim that has no reference.", "Date of loss", "Loss date"
    ),
    _required(
        declare(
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
    declare("Layer", "name", Entry.TEXT, "The layer's number or name.", "Name"),
    _required(
        declare("Limit", "limit", Entry.LIMIT, "The most that it pays of one loss, or Unlimited.", "Cover")
    ),
    _required(
        declare(
            "Excess",
            "attachment",
            Entry.MONEY,
            "The part of each loss below the layer.",
            "Attachment",
            "Retention",
            "Priority",
        )
    ),
    declare(
        "Annual deductible",
        "annual_deductible",
        Entry.MONEY,
        "What the year's losses to the layer must pass before it pays.",
        "AAD",
        "Aggregate deductible",
    ),
    declare(
        "Annual limit",
        "annual_limit",
        Entry.LIMIT,
        "The most that it pays in a year.",
        "AAL",
        "Aggregate limit",
    ),
    declare(
        "Reinstatements",
        "reinstatements",
        Entry.TEXT,
        "Such as 1@100% or 2@100%, 1@50%, or unlimited@100%, or none. Blank for free and unlimited.",
    ),
    declare(
        "Basis",
        "basis",
        Entry.CHOICE,
        "Whether the layer applies to each claim or to the year's total.",
        choices=("per claim", "aggregate"),
    ),
)


def model_labels(form: Form) -> tuple[Field, ...]:
    own = (LOSS_MODEL, *form.labels) if form.total_loss else tuple(form.labels)
    return own if POLICY_LIMIT in own else (*own, POLICY_LIMIT)


def labels(form: Form) -> tuple[Field, ...]:
    """Every label of the model's Submission sheet."""
    return (MODEL, *model_labels(form), *COVER, LOSSES_FILE, *listing.LABELS, *pack.LABELS, DECIMAL_MARK)


def headings(form: Form) -> tuple[Field, ...]:
    """Every heading of the model's Parties sheet."""
    return (*form.headings, PARTY_LOSS_MODEL) if form.party_losses else tuple(form.headings)
