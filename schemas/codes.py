"""The spellings that Great Lakes agencies use for species, gears and the states of a fish."""

import re

from schemas.faults import plain

# Common name: the three-letter abbreviation, Ontario's FISHNET number, and other names.
SPECIES: dict[str, tuple[str, ...]] = {
    "alewife": ("ALE", "061"),
    "american eel": ("251",),
    "atlantic salmon": ("ATS", "077"),
    "black crappie": ("319",),
    "bloater": ("BLO", "094"),
    "bluegill": ("314",),
    "bowfin": ("051",),
    "brook trout": ("BKT", "080"),
    "brown bullhead": ("233",),
    "brown trout": ("BNT", "078"),
    "burbot": ("BUR", "271"),
    "channel catfish": ("CCF", "234"),
    "chinook salmon": ("CHS", "075", "chinook"),
    "cisco": ("CIS", "093", "lake herring"),
    "coho salmon": ("COS", "073", "coho"),
    "common carp": ("186", "carp"),
    "deepwater sculpin": ("384",),
    "emerald shiner": ("196",),
    "freshwater drum": ("371",),
    "gizzard shad": ("063",),
    "lake sturgeon": ("LAS", "031"),
    "lake trout": ("LAT", "081", "LKT", "lean lake trout", "Salvelinus namaycush"),
    "lake whitefish": ("LWF", "091", "whitefish", "Coregonus clupeaformis"),
    "largemouth bass": ("LMB", "317"),
    "longnose sucker": ("162",),
    "muskellunge": ("MUE", "132"),
    "northern pike": ("NOP", "131"),
    "pink salmon": ("071",),
    "pumpkinseed": ("313",),
    "rainbow smelt": ("121", "smelt"),
    "rainbow trout": ("RBT", "076", "steelhead"),
    "rock bass": ("311",),
    "round goby": ("366",),
    "round whitefish": ("RWF", "102", "menominee"),
    "sauger": ("332",),
    "sea lamprey": ("014",),
    "siscowet": ("siscowet lake trout", "fat lake trout"),
    "slimy sculpin": ("382",),
    "smallmouth bass": ("SMB", "316"),
    "splake": ("SPL", "082"),
    "spottail shiner": ("201",),
    "trout-perch": ("291",),
    "walleye": ("WAE", "334", "Sander vitreus"),
    "white bass": ("302",),
    "white perch": ("301",),
    "white sucker": ("163",),
    "yellow perch": ("YEP", "331", "Perca flavescens"),
}

# These apply where a workspace has a fleet of the name.
GEARS = {"gill_net": ("GN",), "trap_net": ("TN",)}

UNKNOWN = ("U", "UN", "UNK", "UNKN", "unknown", "undetermined")

# By column: each value, and how else it is written. The value "" is a blank.
STATES: dict[str, dict[str, tuple[str, ...]]] = {
    "sex": {"female": ("F",), "male": ("M",), "": UNKNOWN},
    "mature": {"true": ("M", "mat", "mature"), "false": ("I", "imm", "immature"), "": UNKNOWN},
    "clipped": {"true": ("clipped",), "false": ("NC", "none", "no clip", "unclipped"), "": UNKNOWN},
    "weight_form": {"round": ("R", "rnd", "whole"), "dressed": ("D", "drs")},
    "trip_complete": {"true": ("complete", "completed"), "false": ("incomplete",)},
    # A bare "f" is a fingerling of any season, so it is left for the source's `codes` to settle.
    "life_stage": {
        "yearling": ("y", "yearlings"),
        "fall fingerling": ("ff", "fall fingerlings"),
        "other": ("a", "adult", "e", "egg", "fry", "sf", "spring fingerling", "suf", "summer fingerling"),
    },
}

# Adipose, dorsal, and left or right pectoral, ventral or maxillary, in any combination: `ADLV`.
FIN_CLIP = re.compile(r"(ad|do|[lr][pvm])+")


def spelling(text: str) -> str:
    """What two spellings of a code have in common. A number keeps its sign, point and leading zeros."""
    number = re.fullmatch(r"(-?\d+)(?:[.,]0*|(\.\d*[1-9])0*)?", text.strip())
    return number[1] + (number[2] or "") if number else plain(text) or text.strip()
