Option Explicit
Option Private Module

' The ribbon's buttons. Python decides what a button does, and asks here for one step after another.

Private Declare PtrSafe Function ShellExecuteW Lib "shell32" (ByVal owner As LongPtr, ByVal operation As LongPtr, ByVal fileName As LongPtr, ByVal parameters As LongPtr, ByVal folder As LongPtr, ByVal showing As Long) As LongPtr

Private waiting As Collection

Public Sub XlriskPressed(control As IRibbonControl)
    Dim book As Object, bookName As String, folder As String
    On Error GoTo failed
    Set book = Application.ActiveWorkbook
    If Not book Is Nothing Then
        bookName = book.Name
        folder = book.Path
    End If
    Follow XlriskPython().Request("press", Array(control.Tag, bookName, folder)), book
    Exit Sub
failed:
    GiveUp Err.Description
End Sub

' Excel calls this when it is idle, so the user works on between two looks at a long job.
Public Sub XlriskLookAgain()
    Dim press As Variant
    On Error GoTo failed
    If waiting Is Nothing Then Exit Sub
    If waiting.Count = 0 Then Exit Sub
    press = waiting(1)
    waiting.Remove 1
    Follow press(0), press(1)
    Exit Sub
failed:
    GiveUp Err.Description
End Sub

Private Sub LookAgainSoon()
    Application.OnTime Now + TimeSerial(0, 0, 1), "'" & ThisWorkbook.Name & "'!XlriskLookAgain"
End Sub

Private Sub Follow(ByVal ticket As Variant, ByVal book As Object)
    Dim order As Variant, reply As Variant, failure As String
    reply = ""
    Do
        order = XlriskPython().Request("advance", Array(ticket, reply, failure))
        reply = ""
        failure = ""
        Select Case order(0)
            Case "done"
                Exit Sub
            Case "wait"
                If waiting Is Nothing Then Set waiting = New Collection
                waiting.Add Array(ticket, book)
                LookAgainSoon
                Exit Sub
        End Select
        On Error Resume Next
        reply = Done(order(0), order(1), order(2), book)
        If Err.Number <> 0 Then failure = Err.Description & " (" & Err.Number & ")"
        On Error GoTo 0
    Loop
End Sub

Private Function Done(ByVal verb As String, ByVal subject As String, ByVal detail As String, ByVal book As Object) As Variant
    Done = ""
    Select Case verb
        Case "copy"
            ' Where calculation is manual, the cells may be behind what was typed.
            If Application.Calculation <> xlCalculationAutomatic Then Application.Calculate
            book.SaveCopyAs subject
        Case "recalculate"
            Application.CalculateFull
        Case "notes"
            Done = XlriskPython().Request("notes", Array(book))
        Case "status"
            XlriskShowTask subject
        Case "select"
            book.Activate
            book.Worksheets(subject).Activate
            If detail <> "" Then Application.Goto book.Worksheets(subject).Range(detail)
        Case "new"
            Application.Workbooks.Add subject
        Case "open"
            Application.Workbooks.Open subject
        Case "view"
            If ShellExecuteW(0, 0, StrPtr(subject), 0, 0, 1) <= 32 Then Err.Raise 1005, "xlrisk", "No program opens it."
        Case "say"
            MsgBox subject, vbInformation, "xlrisk"
        Case "warn"
            MsgBox subject, vbExclamation, "xlrisk"
        Case "refuse"
            MsgBox subject, vbCritical, "xlrisk"
        Case "confirm"
            If MsgBox(subject, vbYesNo + vbQuestion + vbDefaultButton2, "xlrisk") = vbYes Then Done = "yes"
        Case "ask"
            Done = InputBox(subject, "xlrisk", detail)
        Case Else
            Err.Raise 1006, "xlrisk", "The add-in is older than xlrisk. Run xlrisk addin install."
    End Select
End Function

Private Sub GiveUp(ByVal reason As String)
    XlriskShowTask ""
    MsgBox reason, vbCritical, "xlrisk"
End Sub
