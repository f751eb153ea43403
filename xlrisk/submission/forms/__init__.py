"""Each model's form, by the name that a submission gives beside `Model`."""

from xlrisk.submission.forms import dividend, fairporex, keatinge, market, placement, tree
from xlrisk.submission.forms.form import Form

FORMS: dict[str, Form] = {
    form.model: form
    for form in (
        dividend.FORM,
        fairporex.FORM,
        keatinge.FORM,
        market.FORM,
        placement.FORM,
        tree.FORM,
    )
}
