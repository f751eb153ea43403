"""The buttons of Excel's ribbon and of Calc's menu, and what they do."""
