"""The Excel and LibreOffice add-ins, the tour and the function reference, all made from the declarations."""
