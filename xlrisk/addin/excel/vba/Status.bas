Option Explicit
Option Private Module

' The status bar. It shows a button's work while that lasts, and otherwise what the cells have to say. A cell's
' function may not write there, so that waits for the end of the calculation.

Private shown As String
Private task As String
Private everCalled As Boolean
Private justCalled As Boolean

Public Sub XlriskCalled()
    everCalled = True
    justCalled = True
End Sub

Public Sub XlriskCalculated()
    If justCalled Or shown <> "" Then XlriskShowStatus
End Sub

Public Sub XlriskShowTask(ByVal words As String)
    task = words
    XlriskShowStatus
End Sub

' This runs after any workbook's calculation, so it shows no error, and starts no Python that was not needed.
Public Sub XlriskShowStatus()
    Dim words As String
    On Error GoTo finished
    justCalled = False
    If task <> "" Then
        words = task
    ElseIf everCalled And Not Application.ActiveWorkbook Is Nothing Then
        If XlriskPython().Trouble() <> "" Then
            words = Left$("xlrisk: " & XlriskPython().Trouble(), 250)
        Else
            words = XlriskPython().Request("status", Array(Application.ActiveWorkbook))
        End If
    End If
    If words <> "" Then
        If CStr(Application.StatusBar) <> words Then Application.StatusBar = words
    ElseIf shown <> "" Then
        ' What another program has written there since is left alone.
        If CStr(Application.StatusBar) = shown Then Application.StatusBar = False
    End If
    shown = words
finished:
End Sub
