Option Explicit

' Runs when any document has been opened, so it must never show an error.
Sub Relink(opened As Object)
    Dim book As Object, sheet As Object, search As Object
    Dim argument As New com.sun.star.beans.NamedValue
    On Error GoTo finished
    book = opened.Source
    If Not book.supportsService("com.sun.star.sheet.SpreadsheetDocument") Then Exit Sub
    For Each sheet In book.Sheets
        search = sheet.createSearchDescriptor()
        search.SearchRegularExpression = True
        search.SearchString = "({prefixes})_\w+\("
        If Not IsNull(sheet.findFirst(search)) Then
            argument.Value = book
            createUnoService("org.xlrisk.Relink").execute(Array(argument))
            book.setModified(False)
            Exit Sub
        End If
    Next
finished:
End Sub
