"""The colours that pages and pictures share. The first six are Okabe and Ito's, for colour-blind readers."""

PALETTE = ("#0072b2", "#e69f00", "#009e73", "#cc79a7", "#56b4e9", "#d55e00", "#6a51a3", "#8c6d31", "#17becf", "#636363")
INK, MUTED, GRID = "#1c2530", "#667085", "#e9ecf0"
ALARM, BASELINE, BLIND, SEEING = "#d92d20", "#2e6fd8", "#98a2b3", "#12a150"
WAVES = {"p": "#009e73", "qrs": "#0072b2", "t": "#cc79a7"}
FIT = "#e07b00"


def colour(number: int) -> str:
    return PALETTE[number % len(PALETTE)]
