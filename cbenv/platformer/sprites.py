"""The game's pixel art. Each letter is a color of the palette, and a dot is clear."""

import numpy as np

from ..core import Array

PALETTE = {
    "k": (34, 30, 48),
    "w": (250, 248, 240),
    "d": (72, 74, 100),
    "m": (140, 146, 170),
    "t": (32, 158, 160),
    "T": (20, 104, 122),
    "o": (255, 150, 48),
    "y": (255, 220, 92),
    "r": (222, 62, 70),
    "R": (146, 38, 62),
    "p": (164, 96, 208),
    "P": (104, 58, 152),
    "g": (112, 196, 80),
    "G": (62, 140, 72),
    "e": (150, 102, 66),
    "E": (116, 76, 56),
    "s": (226, 190, 134),
    "S": (178, 134, 92),
    "n": (255, 132, 178),
    # The backdrop, from the top of the sky to the nearest trees.
    "1": (122, 184, 232),
    "2": (140, 196, 236),
    "3": (160, 208, 238),
    "4": (184, 220, 238),
    "5": (226, 238, 248),
    "6": (148, 178, 212),
    "7": (198, 216, 234),
    "8": (134, 186, 176),
    "9": (116, 170, 160),
}
INDEX = {letter: index for index, letter in enumerate([".", *PALETTE])}
COLORS = np.array([(0, 0, 0), *PALETTE.values()], np.uint8)


def art(text: str) -> Array:
    """Read one picture as palette numbers."""
    rows = [list(map(INDEX.get, row)) for row in text.split()]
    return np.array(rows, np.uint8)


def frames(text: str) -> Array:
    """Read pictures that are drawn side by side."""
    rows = [line.split() for line in text.strip().splitlines()]
    pictures = [art(" ".join(picture)) for picture in zip(*rows, strict=True)]
    return np.array(pictures)


# The hero is a robot with one large eye.
_HEAD = art("""
    .....oo.....
    .....kk.....
    ..kkkkkkkk..
    .kttttttttk.
    kttttkkkkttk
    ktttkwwwwktk
    kTttkwwkkktk
    kTttkwwkkktk
    kTtttkkkkttk
    .kTTTttttTk.
    ..kkkkkkkk..""")
_TRUNK = art("""
    ....kddk....
    .kkooooookk.
    kooookoooook
    kokkttttttk.
    .kkttttyytk.
    .kTtkmkyytk.
    .kTtkmktttk.
    .kTtkmktttk.
    .kTTkwkttTk.
    .kTTTkTTTTk.
    ..kkkkkkkk..""")
_LEGS = frames("""
    ..kdk..kdk.. ..kdk..kdk.. ...kdkkdk... ..kdk..kddk.
    ..kmk..kmk.. .kmk....kmk. ...kmkkmk... .kmk....kmmk
    ..kmk..kmk.. .kmk....kmk. ...kmkkmk... kmk.....kook
    ..kmk..kmk.. kmk.....kmk. ..kookkmk... kok.....kkkk
    .kook..kook. kook....kook ..kkkkkook.. kok.........
    .kkkk..kkkk. kkkk....kkkk ......kkkk.. kk..........""")
STANDING, STRIDE, PASSING, LEAPING = range(4)
_SHORT_LEGS = [legs[[0, 4, 5]] for legs in _LEGS]
_SHORT_LEGS[LEAPING] = _LEGS[LEAPING][1:4]
HERO = {
    28: np.array([np.vstack([_HEAD, _TRUNK, legs]) for legs in _LEGS]),
    14: np.array([np.vstack([_HEAD, legs]) for legs in _SHORT_LEGS]),
}
"""For each height, the poses, facing right."""

# Enemies face left, and have two frames each.
WALKER = frames("""
    .............. ..............
    .k..k......... ..............
    kwkkwk.kkkk... .k..k..kkkk...
    kkkkkkkppppk.. kwkkwkkppppk..
    .y..ykppnnppk. kkkkkkppnnppk.
    .y..kppPPPnppk .y..kppPPPnppk
    .kyykpPpppPnpk .kyykpPpppPnpk
    kyyykpPpPpPppk kyyykpPpPpPppk
    kyyykpPppPPppk kyyykpPppPPppk
    kykykppPpppppk kykykppPpppppk
    kyyyykPPPPPPk. kyyyykPPPPPPk.
    kyyyyykkkkkkyk .kyyyykkkkkkk.
    .kooooooooooyk .koooooooooyk.
    ..kkkkkkkkkkk. ..kkkkkkkkkk..""")
SPIKY = frames("""
    ......ww...... ......ww......
    ..w...ww...w.. ..w...ww...w..
    ..ww.kkkk.ww.. ..ww.kkkk.ww..
    ...kkrrrrkk... ...kkrrrrkk...
    w..krrrrrrk..w w..krrrrrrk..w
    wwkrrrrrrrrkww wwkrrrrrrrrkww
    ..kkkrrkkrrk.. ..kkkrrkkrrk..
    .krwwrrwwrrRk. .krwwrrwwrrRk.
    wkrkwrrkwrrRkw wkrkwrrkwrrRkw
    .krrrrrrrrRRk. .krrrrrrrrRRk.
    ..kRrkkrrRRk.. ..kRrkkrrRRk..
    ...kkRRRRkk... ...kkRRRRkk...
    ..kkk.kk.kk... ...kk.kk.kkk..
    .kkk.....kkk.. ..kkk.....kkk.""")
FLYER = frames("""
    ....kkk.kkk... ..............
    ...kwwwkwwwk.. ..............
    ...kwwwkwwwk.. ..............
    ....kwwkwwk... ......kkkkkkk.
    ...kkkkkkkk... ...kkkwwwwwwwk
    ..kyyykyykyk.. ..kyyykkkkkkk.
    .kyyyykyykyyk. .kyyyykyykyyk.
    kywkyykyykyykk kywkyykyykyykk
    kykkyykyykyykk kykkyykyykyykk
    kyyyyykyykook. kyyyyykyykook.
    .koookkookok.. .koookkookok..
    ..kkkkkkkkk... ..kkkkkkkkk...
    ....k..k...... ...k..k.......
    ...k..k....... ...k..k.......""")
SHOT = frames("""
    .............. ..............
    ...kkkkk...... ...kkkkk...o..
    ..kdddddk..o.. ..kdddddk.....
    .kdmmddddkoo.. .kdmmddddko..o
    kdmwmdddddkyo. kdmwmdddddkoo.
    kdmmddddddkyoo kdmmddddddkyo.
    kdddddddddkwy. kdddddddddkyyo
    kdddddddddkyyo kdddddddddkwy.
    kdddddddddkyo. kdddddddddkyoo
    kdddddddddko.o kdddddddddkoo.
    .kdddddddkoo.. .kdddddddko...
    ..kdddddk..... ..kdddddk..o..
    ...kkkkk...... ...kkkkk......
    .............. ..............""")
BOUNCER = frames("""
    .w....ww....w. ..............
    .wwkkkwwkkkww. .w....ww....w.
    ..knnnnnnnnk.. .wwkkkwwkkkww.
    .knwwnnwwnnnk. ..knnnnnnnnk..
    .knkwnnkwnnnk. .knwwnnwwnnnk.
    .knnnnnnnnnrk. knnkwnnkwnnnrk
    .knkkkkknnrrk. knnnnnnnnnnnrk
    ..knnnnnrrrk.. knnkkkkknnnrrk
    ...kkkkkkkk... .knnnnnnnrrrk.
    ....kmmmk..... ..kkkkkkkkkk..
    .....kmmmk.... ....kmmmmk....
    ....kmmmk..... ...kmmmmmmk...
    ...kddddddk... ...kddddddk...
    ...kkkkkkkk... ...kkkkkkkk...""")
PUFF = frames("""
    .............. ..w........w..
    .............. .www..ww..www.
    .....ww....... ..w...ww...w..
    ...wwwwww..... ..............
    ..wwwwwwwww... ww..........ww
    ..wwwwwwwwww.. ww..........ww
    ...wwwwwwww... ..............
    .....www...... ..w........w..""")

SOIL, GRASS, BLOCK, CANNON = range(1, 5)
"""Places in `TILES`, where 0 is air."""
_SOLID_TILES = frames("""
    eeeeeeeeeeeeeeee gggggggggggggggg kkkkkkkkkkkkkkkk ................
    eeEEeeeeeeeeeeee gygggggggygggggg kwsssssssssssssk kkk..kkkkkkkk...
    eeEEeeeeeeeSeeee gggggggggggggggg ksSsssssssssSsSk kmkkkmmmmmmmmk..
    eeeeeeeeeeeeeeee gGggGgggGggggGgg kssssssssssssSSk kmkdmmddddddddk.
    eeeeeeeEeeeeeeee GGGgGGgGGGgGgGGG ksssSSSSSSSSssSk kmkdddddddddddk.
    eeeeeeeeeeeeeeee EGGGEGGGEGGGGGEG ksssSsssssswssSk kmkddddrrdddddk.
    eSeeeeeeeeeeEEee EEGEEEGEEEGEGEEE ksssSsssssswssSk kmkddddrrdddddk.
    eeeeeeeeeeeEEEee eEEeeeEeeeEEEeee ksssSsssssswssSk kmkdddddddddddk.
    eeeeeSeeeeeeeeee eeeeeSeeeeeeeeee ksssSsssssswssSk kmkkkddddddddk..
    eeeeeeeeeeeeeeee eeeeeeeeeeeeeeee ksssSsssssswssSk kkk..kkkkkkkk...
    eeeeeeeeeeeeeeee eeeeeeeeeeeeeeee ksssSsssssswssSk ....kSSSSSSk....
    eeEeeeeeEEeeeeee eeEeeeeeEEeeeeee ksssswwwwwwwssSk ...kSSkSSkSSk...
    eeeeeeeeEEeeeeSe eeeeeeeeEEeeeeSe ksSsssssssssSsSk ..kSSSSSSSSSSk..
    eeeeeeeeeeeeeeee eeeeeeeeeeeeeeee ksssssssssssssSk .kEEEEEEEEEEEEk.
    eeeeeEeeeeeeeeee eeeeeEeeeeeeeeee ksSSSSSSSSSSSSSk kEEEEEEEEEEEEEEk
    eeeeeeeeeeeeeeee eeeeeeeeeeeeeeee kkkkkkkkkkkkkkkk kkkkkkkkkkkkkkkk""")
TILES = np.insert(_SOLID_TILES, 0, 0, axis=0)

_PENNANT = art("""
    .yy.............
    yyyy............
    .yy.............
    .mdkkwwkkwwkkww.
    .mdkkwwkkwwkkww.
    .mdwwkkwwkkwwkk.
    .mdwwkkwwkkwwkk.
    .mdkkwwkkwwkkww.
    .mdkkwwkkwwkkww.
    .mdwwkkwwkkwwkk.
    .mdwwkkwwkkwwkk.""")
FLAG = np.vstack([_PENNANT, art(".md............. " * 45)])

_GLYPHS = frames("""
    www .w. www www w.w www www www www www www .ww .w. ww. www w.w www www w.w
    w.w ww. ..w ..w w.w w.. w.. ..w w.w w.w w.. w.. w.w w.w w.. w.w .w. .w. www
    w.w .w. www .ww www www www .w. www www www w.. w.w ww. ww. www .w. .w. www
    w.w .w. w.. ..w ..w ..w w.w .w. w.w ..w ..w w.. w.w w.w w.. w.w .w. .w. w.w
    www www www www ..w www www .w. www www www .ww .w. w.w www w.w www .w. w.w""")
_LETTERS = b"0123456789SCOREHITM"

FONT = np.zeros((128, 11, 9), np.uint8)
"""By character code: each glyph at twice its size, over a shadow one pixel down and to the right."""
LETTER_WIDTH = 8
for _code, _small in zip(_LETTERS, _GLYPHS, strict=True):
    _glyph = _small.repeat(2, axis=0).repeat(2, axis=1) > 0
    FONT[_code, 1:, 1:7][_glyph] = INDEX["k"]
    FONT[_code, :-1, :6][_glyph] = INDEX["w"]
