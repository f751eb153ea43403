Option Explicit

' The connection to Python. It is a class so that no cell can call into it, and it takes its settings from
' the user's profile alone: a workbook and its folder have no say in what runs.

#If Win64 Then
Private Const DLL_NAME As String = "xlwings64-{xlwings}.dll"
Private Declare PtrSafe Function XLPyDLLActivateAuto Lib "xlwings64-{xlwings}.dll" (ByRef result As Variant, ByVal launch As String, ByVal mode As Long) As Long
#Else
Private Const DLL_NAME As String = "xlwings32-{xlwings}.dll"
Private Declare PtrSafe Function XLPyDLLActivateAuto Lib "xlwings32-{xlwings}.dll" (ByRef result As Variant, ByVal launch As String, ByVal mode As Long) As Long
#End If
Private Declare PtrSafe Function LoadLibraryW Lib "kernel32" (ByVal fileName As LongPtr) As LongPtr

Private launch As String
Private failure As String
Private failedAt As Date

' A function's result. If Python cannot be reached it is #N/A, and the XLRISK_ functions say why.
Public Function Ask(ByVal functionName As String, arguments As Variant) As Variant
    On Error GoTo failed
    ' Without a pause, every cell of a sheet would wait for the same failed start.
    If failure = "" Or DateDiff("s", failedAt, Now) > 3 Then
        Ask = Python().CallUDF("xlrisk.udfs", (functionName), (arguments))
        failure = ""
        Exit Function
    End If
    GoTo explain
failed:
    failure = "Python could not be reached. Run xlrisk doctor in a terminal. (" & Err.Description & ")"
    failedAt = Now
explain:
    If Left$(functionName, 7) = "XLRISK_" Then
        Ask = failure
    Else
        Ask = CVErr(xlErrNA)
    End If
End Function

' xlwings keeps one Python for each command, and starts it again if it has died.
Private Function Python() As Object
    Dim connection As Variant
    If launch = "" Then
        If Not Loaded(Setting("DLL_FOLDER") & "\" & DLL_NAME) Then
            Err.Raise 1000, "xlrisk", DLL_NAME & " could not be loaded."
        End If
        launch = """" & Setting("INTERPRETER_WIN") & """ {options}"
    End If
    If XLPyDLLActivateAuto(connection, launch, 1) <> 0 Then Err.Raise 1001, "xlrisk", CStr(connection)
    Set Python = connection
End Function

Private Function Loaded(ByVal fileName As String) As Boolean
    Loaded = LoadLibraryW(StrPtr(fileName)) <> 0
End Function

Private Function Setting(ByVal wanted As String) As String
    Dim handle As Integer, key As String, entry As String
    handle = FreeFile
    Open Environ("USERPROFILE") & "\.xlrisk\xlrisk.conf" For Input As #handle
    Do While Not EOF(handle)
        Input #handle, key, entry
        If key = wanted Then Setting = entry
    Loop
    Close #handle
    If Setting = "" Then Err.Raise 1002, "xlrisk", "xlrisk.conf has no " & wanted & "."
End Function
