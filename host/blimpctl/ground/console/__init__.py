"""`blimpctl fly` at the terminal: the checklist, the keys and the status panel."""
