"""The Office Add-in, as far as it is made from the declarations. `service/` serves it, with its pane."""
