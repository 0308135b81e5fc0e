import struct
import zlib

import cv2
import numpy as np
import pytest
from PIL import Image

from cbenv import InputError
from cbenv.vision import read_image
from cbenv.vision.images import letterbox


@pytest.mark.parametrize(
    ("name", "mode"),
    [("x.png", "P"), ("x.JPG", "CMYK"), ("x.tif", "CMYK"), ("é x.PNG", "RGBA"), ("x.webp", "RGB"), ("x.gif", "P")],
)
def test_color_files_give_their_colors(pair, save, name, mode):
    path = save(name, Image.fromarray(pair[0]).convert(mode, palette=Image.Palette.ADAPTIVE))
    assert np.abs(read_image(path) - pair[0].astype(int)).mean() < 3


@pytest.mark.parametrize("name", ["x.png", "x.tif"])
def test_grey_and_16_bit_files_keep_their_levels(pair, save, tmp_path, name):
    grey = pair[0][..., 0]
    for pixels in (grey, grey.astype(np.uint16) * 257):
        assert np.array_equal(read_image(save(name, pixels)), np.dstack([grey] * 3))
    cv2.imwrite(str(tmp_path / name), pair[0][..., ::-1].astype(np.uint16) * 257)
    assert np.array_equal(read_image(tmp_path / name), pair[0])


def test_transparent_parts_are_grey(save):
    pixels = np.array([[[255, 0, 0, 0], [255, 0, 0, 255]]], np.uint8)
    assert read_image(save("x.png", pixels)).tolist() == [[[128, 128, 128], [255, 0, 0]]]


def test_an_exif_rotation_is_applied(pair, save):
    exif = Image.Exif()
    exif[0x0112] = 6
    assert np.abs(read_image(save("x.jpg", np.rot90(pair[0]), exif=exif)) - pair[0].astype(int)).mean() < 2


@pytest.mark.parametrize("name", ["x.png", "x.jpg", "x.bmp"])
@pytest.mark.parametrize("share", [0, 0.02, 0.7])
def test_a_truncated_file_is_named(save, name, share):
    path = save(name, np.random.default_rng(0).integers(0, 256, (99, 99, 3), np.uint8))
    path.write_bytes(path.read_bytes()[: int(share * path.stat().st_size)])
    with pytest.raises(InputError, match=f"{name}.*damaged"):
        read_image(path)


@pytest.mark.parametrize("side", [10_001, 60_000])
def test_a_huge_image_is_refused_from_its_header(save, side):
    path = save("x.png", np.zeros((1, 1), np.uint8))
    png = bytearray(path.read_bytes())
    png[16:24] = struct.pack(">II", side, side)
    png[29:33] = struct.pack(">I", zlib.crc32(png[12:29]))
    path.write_bytes(png)
    with pytest.raises(InputError, match=r"x\.png.*100 megapixels"):
        read_image(path)


def test_a_portrait_image_is_not_stretched():
    fitted = letterbox(np.zeros((40, 20, 3), np.uint8), (160, 120))
    assert np.flatnonzero(fitted[0, :, 0] == 0).tolist() == list(range(50, 110))
    assert (fitted[:, :50] == 128).all()
