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
Private Declare PtrSafe Function GetEnvironmentVariableW Lib "kernel32" (ByVal variable As LongPtr, ByVal buffer As LongPtr, ByVal size As Long) As Long

Private launch As String
Private unreachable As String
Private failedAt As Date

' A function's result. A refusal comes as Null, since pywin32 cannot send an error value. If Python gives no
' answer at all it is #N/A, and the XLRISK_ functions say why. A macro gets the reason raised.
Public Function Ask(ByVal functionName As String, arguments As Variant) As Variant
    Dim result As Variant, reason As String
    On Error GoTo failed
    result = Python().CallUDF("xlrisk.udfs", (functionName), (arguments))
    If IsNull(result) Then result = CVErr(xlErrValue)
    Ask = result
    Exit Function
failed:
    reason = Err.Description
    If TypeName(Application.Caller) <> "Range" Then Err.Raise 1000, "xlrisk", reason
    If Left$(functionName, 7) = "XLRISK_" Then
        Ask = reason
    Else
        Ask = CVErr(xlErrNA)
    End If
End Function

' For the ribbon and the status bar.
Public Function Request(ByVal functionName As String, arguments As Variant) As Variant
    Request = Python().CallUDF("xlrisk.addin.excel.ribbon", (functionName), (arguments))
End Function

' Why Python could not be started at the last try. Empty if it could.
Public Function Trouble() As String
    Trouble = unreachable
End Function

' xlwings keeps one Python for each command, and starts it again if it has died.
Private Function Python() As Object
    Dim connection As Variant
    ' Without a pause, every cell of a sheet would wait for the same failed start.
    If unreachable <> "" Then
        If Abs(DateDiff("s", failedAt, Now)) <= 3 Then Err.Raise 1001, "xlrisk", unreachable
    End If
    On Error GoTo failed
    If launch = "" Then launch = Prepared()
    If XLPyDLLActivateAuto(connection, launch, 1) <> 0 Then Err.Raise 1002, "xlrisk", CStr(connection)
    Set Python = connection
    unreachable = ""
    Exit Function
failed:
    unreachable = "Python could not be reached. Run xlrisk doctor in a terminal. (" & Err.Description & ")"
    failedAt = Now
    launch = ""
    Err.Raise 1001, "xlrisk", unreachable
End Function

' Loads the DLL, and gives the command that starts Python.
Private Function Prepared() As String
    Dim fileName As String
    fileName = Setting("DLL_FOLDER") & "\" & DLL_NAME
    If LoadLibraryW(StrPtr(fileName)) = 0 Then Err.Raise 1003, "xlrisk", fileName & " could not be loaded."
    Prepared = """" & Setting("INTERPRETER_WIN") & """ {options}"
End Function

' VBA's own Environ and Open know only the code page, and a user's name can have letters outside it.
Private Function Setting(ByVal wanted As String) As String
    Dim stream As Object, parts As Variant
    Set stream = CreateObject("Scripting.FileSystemObject").OpenTextFile(Profile() & "\.xlrisk\xlrisk.conf")
    Do While Not stream.AtEndOfStream
        parts = Split(stream.ReadLine, """")
        If UBound(parts) >= 3 Then
            If parts(1) = wanted Then Setting = parts(3)
        End If
    Loop
    stream.Close
    If Setting = "" Then Err.Raise 1004, "xlrisk", "xlrisk.conf has no " & wanted & "."
End Function

Private Function Profile() As String
    Dim variable As String, buffer As String, filled As Long
    variable = "USERPROFILE"
    buffer = Space$(1024)
    filled = GetEnvironmentVariableW(StrPtr(variable), StrPtr(buffer), 1024)
    Profile = Left$(buffer, filled)
End Function
