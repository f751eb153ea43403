Option Explicit

Function Asked(question As String, usual As String) As String
    Asked = InputBox(question, "xlrisk", usual)
End Function
