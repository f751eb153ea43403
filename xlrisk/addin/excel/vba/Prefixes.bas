Option Explicit
Option Private Module

' The Office Add-in and Calc each save a call with a prefix, under which Excel does not find this add-in.
Public Sub XlriskUnprefix(ByVal book As Object)
    Dim sheet As Object, cell As Object, prefix As Variant
    For Each sheet In book.Worksheets
        For Each prefix In Array("_xldudf_", "ORG.XLRISK.FUNCTIONS.")
            If Not sheet.Cells.Find(prefix, , xlFormulas, xlPart) Is Nothing Then
                For Each cell In sheet.UsedRange.Cells
                    If cell.HasFormula Then Reenter cell, Unprefixed(cell.Formula, prefix), prefix
                Next cell
            End If
        Next prefix
    Next sheet
End Sub

' A protected sheet keeps its formulas, and their #NAME? says so.
Private Sub Reenter(ByVal cell As Object, ByVal plain As String, ByVal prefix As String)
    If plain = cell.Formula Then Exit Sub
    On Error Resume Next
    If cell.HasArray Then
        cell.CurrentArray.FormulaArray = plain
    Else
        cell.Formula2 = Unprefixed(cell.Formula2, prefix)
        If Err.Number <> 0 Then cell.Formula = plain ' an Excel that does not spill
    End If
End Sub

' Text between quotes stays as it is, and so do other add-ins' functions.
Private Function Unprefixed(ByVal formula As String, ByVal prefix As String) As String
    Dim parts As Variant, index As Long, known As Variant
    Unprefixed = formula
    If InStr(1, formula, prefix, vbTextCompare) = 0 Then Exit Function
    parts = Split(formula, """")
    For index = 0 To UBound(parts) Step 2
        For Each known In Split(FunctionNames(), " ")
            parts(index) = Replace(parts(index), prefix & known & "(", known & "(", 1, -1, vbTextCompare)
        Next known
    Next index
    Unprefixed = Join(parts, """")
End Function

Private Function FunctionNames() As String
{names}
    FunctionNames = Trim$(FunctionNames)
End Function
