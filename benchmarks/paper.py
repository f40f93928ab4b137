"""The settings and the figures of Liang and Looney's timings."""

TIMES = "The paper's sizes"
"""The title of the table that has a row for each picture, named as "size, picture"."""

SETTINGS = {"lo": 4, "hi": 48, "w": 240}
BASIC, DESPECKLED, DEFAULTS = "`cfed`, basic", "`cfed`, despeckled", "`cfed` at its defaults"
FILES, OPENCV_FILES = "`cfed`, basic, with PGM files", "`cv2.Canny` with PGM files"
OPENCV = "`cv2.Canny`"

FIGURES = {
    "240×320": {BASIC: "0.1 s", FILES: "0.49 s", "MATLAB 6's Canny": "2.3 s (23×)"},
    "512×512": {BASIC: "0.338 s", "MATLAB 6's Canny": "about 8.2 s (24×)"},
}
