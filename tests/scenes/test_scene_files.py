import gymnasium as gym
import numpy as np
import openpyxl
import pytest
from scipy.ndimage import binary_dilation

import cbenv
from cbenv import InputError, InputWarning
from cbenv.scenes.masks import mask_from_difference
from cbenv.scenes.sources import open_scenes

SIZE = (160, 120)


def first(scenes):
    return open_scenes(scenes).pair(0, SIZE)


def overlap(one, other):
    return (one & other).sum() / (one | other).sum()


@pytest.mark.parametrize(
    "names",
    [
        ("x_a.png", "x_b.png", "x_mask.png"),
        ("x_1.PNG", "x_2.bmp", "x_rew.png"),
        ("Café table_Before.png", "cafe\u0301 table_AFTER.png", "café table-mask.gif"),
        ("x.png", "x_changed.png", "x_changed_mask.png"),
        ("x_no_change.png", "x_change.png", "mask_x.png"),
        ("x original.png", "x modified.png", "x.mask.png"),
        ("x-with.png", "x-without.png", "x-with-mask.png"),
        ("sofaA.png", "sofaB.png", "sofaMask.png"),
        ("12a.png", "12b.png", "12mask.png"),
        ("x1.png", "x2.png", "x_mask.png"),
        ("x_0.png", "x_1.png", "x_mask.png"),
        ("x (1).png", "x (2).png", "x_mask.png"),
        ("before_x.png", "after_x.png", "mask_x.png"),
        ("original/x.png", "changed/x.png", "masks/x.png"),
        ("7_L_set_in_cup.png", "7_L_set_neither_cup.png", "007_L_set_in_cup_mask.png"),
    ],
)
def test_the_usual_namings_pair_up(pair, save, tmp_path, names):
    for name, image in zip(names, pair, strict=True):
        save(name, image)
    (tmp_path / "._x_a.png").write_bytes(b"left by macOS")
    found = first(tmp_path)
    assert all(map(np.array_equal, (found.a, found.b, found.mask), pair))


@pytest.mark.parametrize(
    "paint",
    [
        lambda mask: np.where(mask, 0, 255).astype(np.uint8),
        lambda mask: mask.astype(np.uint8),
        lambda mask: mask.astype(np.uint16),
        lambda mask: (mask[..., None] * [0, 0, 255]).astype(np.uint8),
        lambda mask: (mask[..., None] * [0, 0, 0, 255]).astype(np.uint8),
    ],
    ids=["black on white", "ones", "16-bit ones", "blue", "black on transparent"],
)
def test_the_change_is_the_smaller_part_of_a_mask(pair, save, tmp_path, paint):
    save("x_a.png", pair[0]), save("x_b.png", pair[1]), save("x_mask.png", paint(pair[2]))
    assert np.array_equal(first(tmp_path).mask, pair[2])


def test_a_derived_mask_ignores_jpeg_noise(save, tmp_path):
    scenes = cbenv.GeneratedScenes()
    for index in range(6):
        truth = scenes.pair(index)
        save(f"s{index}_a.jpg", truth.a, quality=90), save(f"s{index}_b.jpg", truth.b, quality=75)
    for index in range(6):
        derived, truth = open_scenes(tmp_path).pair(index).mask, scenes.pair(index).mask
        assert not (derived & ~binary_dilation(truth, iterations=10)).any()
        assert overlap(derived, truth) > 0.3


def test_noise_alone_is_no_change(save, tmp_path):
    image = cbenv.GeneratedScenes().pair(0).a
    save("x_a.jpg", image, quality=90), save("x_b.jpg", image, quality=75)
    with pytest.raises(InputError, match=r"x_a\.jpg.*give a mask"):
        first(tmp_path)


def test_derived_masks_find_the_real_changes(data):
    scenes = open_scenes(data("cb-database"))
    inside, covered = [], []
    for index in range(0, scenes.count, 4):
        real = scenes.pair(index)
        derived = mask_from_difference(real.a, real.b)
        inside.append(binary_dilation(real.mask, iterations=10)[derived].mean())
        covered.append(derived[real.mask].mean())
    # The published masks leave out shadows and retouching, which also differ between the images.
    assert min(inside) > 0.5
    assert np.mean(inside) > 0.95
    assert np.mean(covered) > 0.7


@pytest.mark.parametrize("quality", [None, 90])
@pytest.mark.parametrize("box", [np.s_[90:120, 140:180], np.s_[180:210, 250:280]], ids=["joined", "apart"])
def test_a_faint_part_belongs_to_the_change(save, tmp_path, box, quality):
    a = np.random.default_rng(0).integers(195, 205, (240, 320, 3), np.uint8)
    b, truth = a.copy(), np.zeros((240, 320), bool)
    b[120:160, 150:170], b[box], truth[120:160, 150:170], truth[box] = 0, b[box] + 14, True, True
    for name, image in (("x_a", a), ("x_b", b)):
        save(f"{name}.jpg", image, quality=quality) if quality else save(f"{name}.png", image)
    assert overlap(open_scenes(tmp_path).pair(0, (320, 240)).mask, truth) > 0.75


def test_pairs_of_any_size_share_a_display(pair, save, tmp_path):
    for name, turns in (("wide", 0), ("tall", 1)):
        save(f"{name}_a.png", np.rot90(pair[0], turns)), save(f"{name}_b.png", np.rot90(pair[1], turns))
    env = gym.make("cbenv/Flicker-v1", scenes=str(tmp_path))
    for index in range(2):
        env.reset(options={"scene": index})
        rows, columns = np.nonzero(env.unwrapped.pair.mask)
        assert env.unwrapped.pair.a.shape == (768, 1024, 3)
        assert np.ptp(rows) == pytest.approx(np.ptp(columns), abs=2)


@pytest.mark.parametrize(
    "table",
    [
        "a,b,mask\nin/one.png,in\\two.png,in/m.png",
        "A;B;X;Y;Width;Height\nin/one.png;in/two.png;100;30;20,0;20",
        "a,b,left,top,right,bottom\nin/one.png,in/two.png,100,30,120,50",
        'a,b,mask,box\nin/one.png,in/two.png,,"[100, 30, 20, 20]"',
    ],
)
def test_a_manifest_gives_a_mask_or_a_box(pair, save, tmp_path, table):
    for name, image in zip(("one", "two", "m"), pair, strict=True):
        save(f"in/{name}.png", image)
    (tmp_path / "pairs.csv").write_text(table)
    assert np.array_equal(first(tmp_path / "pairs.csv").mask, pair[2])


def test_a_manifest_may_be_a_workbook(pair, save, tmp_path):
    save("one.png", pair[0]), save("two.png", pair[1])
    book = openpyxl.Workbook()
    book.active.append(["a", "b"]), book.active.append(["one.png", "two.png"])
    book.save(tmp_path / "pairs.xlsx")
    assert overlap(first(tmp_path / "pairs.xlsx").mask, pair[2]) > 0.7


@pytest.mark.parametrize(
    ("row", "message"),
    [
        ("one.png,gone.png,", "line 2.*gone.png"),
        ("one.png,one.png,900 0 5 5", "outside"),
        ("one.png,one.png,0 0 .1 .1", "in pixels"),
    ],
)
def test_a_bad_manifest_row_is_explained(pair, save, tmp_path, row, message):
    save("one.png", pair[0])
    (tmp_path / "pairs.csv").write_text(f"a,b,box\n{row}")
    with pytest.raises(InputError, match=message):
        first(tmp_path / "pairs.csv")


def test_arrays_work_alone_or_in_a_list(pair):
    a, b, mask = pair
    for scenes in (pair, [pair], [(a / 255, b / 255, ~mask)], [cbenv.ScenePair(a, b, mask)]):
        found = first(scenes)
        assert all(map(np.array_equal, (found.a, found.b, found.mask), pair))
    assert not first([(a, a)]).has_change


@pytest.mark.parametrize(
    ("shapes", "message"),
    [
        ({}, "holds no images"),
        ({"x_a.png": (9, 9)}, r"x_a\.png: has no partner"),
        ({"x_a.png": (9, 9), "x_b.png": (9, 8)}, r"x_b\.png.*same size"),
        ({"x_a.png": (8, 9), "x_b.png": (9, 8)}, r"x_b\.png.*same size"),
        ({"x_a.png": (9, 9), "x_b.png": (9, 9), "x_mask.png": (4, 4)}, r"x_mask\.png.*same size"),
        ({"x_a.png": (9, 9), "x_b.png": (9, 9), "x_mask.png": (9, 9)}, r"x_mask\.png.*one color"),
        ({"x_a.png": (9, 9), "x_a.jpg": (9, 9)}, "remove or rename"),
    ],
)
def test_a_bad_folder_names_the_file(save, tmp_path, shapes, message):
    for level, (name, shape) in enumerate(shapes.items()):
        save(name, np.full(shape, 50 * level, np.uint8))
    with pytest.raises(InputError, match=message):
        first(tmp_path)


def test_stray_images_are_reported(pair, save, tmp_path):
    save("x_a.png", pair[0]), save("x_b.png", pair[1]), save("y_a.png", pair[0])
    with pytest.warns(InputWarning, match=r"y_a\.png"):
        assert open_scenes(tmp_path).count == 1


def test_a_numbered_series_is_photos_and_no_pair(pair, save, tmp_path):
    for number in (1, 2, 3):
        save(f"IMG_{number}.png", pair[0])
    with pytest.warns(InputWarning, match="single photos"):
        assert isinstance(open_scenes(tmp_path), cbenv.PhotoScenes)


def test_photos_that_are_named_like_a_pair_by_chance_stay_photos(save, tmp_path):
    for name in ("beach1", "beach2", "tuba", "tubb"):
        save(f"{name}.png", np.random.default_rng(list(name.encode())).integers(0, 255, (120, 160, 3), np.uint8))
    with pytest.warns(InputWarning, match="single photos"):
        assert isinstance(open_scenes(tmp_path), cbenv.PhotoScenes)


def test_a_mask_finds_its_pair_whatever_its_leading_zeros(pair, save, tmp_path):
    mask = np.zeros_like(pair[2])
    mask[30:50, 100:140] = True
    for name, image in zip(("007_a.png", "007_b.png", "7_mask.png"), (*pair[:2], mask), strict=True):
        save(name, image)
    assert np.array_equal(first(tmp_path).mask, mask)
    (tmp_path / "7_mask.png").rename(tmp_path / "8_mask.png")
    with pytest.raises(InputError, match="mask of no pair"):
        first(tmp_path)


@pytest.mark.parametrize(
    ("titles", "cells", "cause"),
    [
        ("Maske", "m.png", "Maske"),
        ("answer", "m.png", "answer"),
        ("change_x,change_y", "110,40", "change_x"),
        ("x,y,width,height", "0,0,1,1", "pixels"),
        ("x,y,width,height", "140,100,80,80", "outside"),
    ],
)
def test_a_manifests_change_is_not_passed_over_or_misplaced(pair, save, tmp_path, titles, cells, cause):
    for name, image in zip(("a.png", "b.png", "m.png"), pair, strict=True):
        save(name, image)
    (tmp_path / "pairs.csv").write_text(f"a,b,{titles}\na.png,b.png,{cells}")
    with pytest.raises(InputError, match=cause):
        first(tmp_path / "pairs.csv")


def test_a_data_set_of_pairs_goes_by_its_name_and_keeps_to_its_split(pair, save, tmp_path, monkeypatch):
    monkeypatch.setenv("CBENV_DATA", str(tmp_path / "data"))
    for scene in (1, 2):
        save(f"data/cb-database/Images/{scene}_L_room_present_cup.png", pair[0])
        save(f"data/cb-database/Images/{scene}_L_room_absent_cup.png", pair[1])
    assert [open_scenes("cb-database", split).names for split in ("dev", "test")] == [["001_L"], ["002_L"]]
    with pytest.raises(InputError, match="split=dev"):
        open_scenes("cb-database")
