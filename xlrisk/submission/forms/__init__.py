"""Each model's form, by the name that a submission gives beside `Model`."""

from xlrisk.submission.form import Form
from xlrisk.submission.forms import dividend, fairporex, keatinge, market, tree

FORMS: dict[str, Form] = {
    form.model: form
    for form in (
        dividend.FORM,
        fairporex.FORM,
        keatinge.FORM,
        market.FORM,
        tree.FORM,
    )
}
