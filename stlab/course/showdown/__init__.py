"""The showdown of chapter 6: every model on one series, under the same rules."""
