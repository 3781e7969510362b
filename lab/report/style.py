"""The colours that pages and pictures share. The palette's first six are Okabe and Ito's, for colour-blind readers."""

PALETTE: tuple[str, ...] = (
    "#0072b2",
    "#e69f00",
    "#009e73",
    "#cc79a7",
    "#56b4e9",
    "#d55e00",
    "#6a51a3",
    "#8c6d31",
    "#17becf",
    "#636363",
)
PALETTE += (
    "#b5bd22",
    "#00366b",
    "#7a1f4d",
    "#ffb3a1",
    "#0b5d3b",
    "#b9a6e6",
    "#8fe0b8",
    "#f0d98c",
    "#e7298a",
    "#000000",
)
INK, MUTED, GRID = "#1c2530", "#667085", "#e9ecf0"
ALARM, BASELINE, BLIND, OCCLUSION = "#d92d20", "#2e6fd8", "#98a2b3", "#f2c200"
WAVES = {"P": "#009e73", "QRS": "#0072b2", "T": "#cc79a7"}
FIT, ISOELECTRIC, ST_POINT = "#e07b00", "#6a51a3", "#d92d20"
REST, EXCLUDED = "#9dbcf0", "#b08968"
LOST, PACED, NOTE, SHIFT = "#e07b00", "#17becf", "#6a51a3", "#0b7a3e"


def colour(number: int) -> str:
    return PALETTE[number % len(PALETTE)]


def faded(solid: str, opacity: float) -> str:
    """A colour #rrggbb as #rrggbbaa."""
    return f"{solid}{round(255 * opacity):02x}"
