Option Explicit
Option Private Module

Private server As XlriskServer

Public Function XlriskCall(ByVal functionName As String, arguments As Variant) As Variant
    If server Is Nothing Then Set server = New XlriskServer
    XlriskCall = server.Ask(functionName, arguments)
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
        XlriskValue = given.Value2
    End If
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
