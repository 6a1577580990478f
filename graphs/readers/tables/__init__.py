"""Tables. `opening` makes a `Table`; `edges`, `matrices`, `labels` and `features` say what it holds."""
