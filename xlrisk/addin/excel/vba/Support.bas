Option Explicit
Option Private Module

Private server As XlriskServer

Public Function XlriskPython() As XlriskServer
    If server Is Nothing Then Set server = New XlriskServer
    Set XlriskPython = server
End Function

Public Function XlriskCall(ByVal functionName As String, arguments As Variant) As Variant
    XlriskCalled
    XlriskCall = XlriskPython().Ask(functionName, arguments)
End Function

' Value2, because Value cuts a cell formatted as currency to four decimals.
Public Function XlriskValue(Optional given As Variant) As Variant
    If IsMissing(given) Then
        XlriskValue = Empty
    ElseIf TypeName(given) <> "Range" Then
        XlriskValue = given
    ElseIf given.Areas.Count > 1 Then
        XlriskValue = CVErr(xlErrRef)
    Else
        XlriskValue = InUse(given).Value2
    End If
End Function

' A whole column without the million blanks below the sheet's last row in use. Any other range is kept, since
' a blank at its end can mean "no cap".
Private Function InUse(ByVal given As Range) As Range
    Dim used As Range, kept As Range, rowCount As Long
    Set InUse = given
    If given.Row + given.Rows.Count <= given.Worksheet.Rows.Count Then Exit Function
    Set used = given.Worksheet.UsedRange
    rowCount = used.Row + used.Rows.Count - given.Row
    If rowCount < 2 Then rowCount = 2
    If rowCount >= given.Rows.Count Then Exit Function
    Set kept = given.Resize(rowCount)
    ' In the midst of a calculation the used range may not yet hold what has just spilled.
    If Application.WorksheetFunction.CountA(kept) = Application.WorksheetFunction.CountA(given) Then Set InUse = kept
End Function

' Excel saves each call with the path of the add-in on the machine where it was typed.
Public Sub XlriskRelink(ByVal book As Object)
    Dim links As Variant, link As Variant, fileName As String
    On Error Resume Next
    XlriskUnprefix book
    On Error GoTo finished
    links = book.LinkSources(xlExcelLinks)
    If Not IsArray(links) Then Exit Sub
    For Each link In links
        fileName = Mid$(link, InStrRev(Replace(link, "/", "\"), "\") + 1)
        If LCase$(fileName) = "xlrisk.xlam" And LCase$(link) <> LCase$(ThisWorkbook.FullName) Then
            book.ChangeLink link, ThisWorkbook.FullName, xlLinkTypeExcelLinks
        End If
    Next link
finished:
End Sub
