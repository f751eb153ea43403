"""Each model's form, by the name that a submission gives beside `Model`."""

from xlrisk.submission.form import Form
from xlrisk.submission.forms import dividend, keatinge

FORMS: dict[str, Form] = {
    form.model: form
    for form in (
        dividend.FORM,
        keatinge.FORM,
    )
}
