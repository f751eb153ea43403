Option Explicit

Private WithEvents host As Application
Private described As Boolean

Private Sub Workbook_Open()
    Dim book As Workbook
    Set host = Application
    For Each book In Application.Workbooks
        XlriskRelink book
    Next book
    DescribeOnce
End Sub

Private Sub host_WorkbookOpen(ByVal Wb As Workbook)
    XlriskRelink Wb
End Sub

Private Sub host_WorkbookActivate(ByVal Wb As Workbook)
    DescribeOnce
    XlriskShowStatus
End Sub

Private Sub host_AfterCalculate()
    XlriskCalculated
End Sub

' Excel refuses help texts while no workbook is in sight, so this is tried until it works.
Private Sub DescribeOnce()
    If described Then Exit Sub
    On Error Resume Next
    XlriskDescribe
    described = (Err.Number = 0)
    ThisWorkbook.Saved = True
End Sub
