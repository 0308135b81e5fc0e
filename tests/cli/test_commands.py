import pytest


def test_list_shows_what_there_is(cli):
    listing = cli("list").stdout
    assert all(name in listing for name in ("cbenv/Flicker-v1", "sprt", "difference", "cb-database"))
    assert "cannot be loaded" not in listing


@pytest.mark.slow
def test_run_plays_the_users_scenes(cli, pair, save, tmp_path):
    save("pairs/desk_a.png", pair[0]), save("pairs/desk_b.png", pair[1])
    result = cli(
        "run",
        "changeblindness",
        "--agent",
        "difference",
        "--scenes",
        "pairs",
        "--set",
        "retina_noise=0",
        "--video",
        "v.mp4",
    )
    assert "difference on desk: hit at 0.5 s" in result.stdout
    assert (tmp_path / "v.mp4").stat().st_size > 10_000


@pytest.mark.slow
@pytest.mark.parametrize(
    ("arguments", "named"),
    [
        ("run Pong --agent random", "Pong"),
        ("run Flicker", "--agent"),
        ("run Flicker --agent nobody", "nobody"),
        ("run ChangeBlindness --agent sprt,control=derivative", "Flicker"),
        ("run Platformer --agent sprt", "Flicker"),
        ("run Flicker --agent random --scenes nowhere", "nowhere"),
        ("run Flicker --agent random --set colour=red", "colour"),
        ("run Flicker --agent random --video v.avi", "v.avi"),
        ("run Flicker --agent random --window", "no screen"),
        ("bench nothing --agent random", "nothing"),
        ("bench flicker --agent random --runs 0", "--runs"),
        ("bench cb-database --agent random --data .", "Images"),
    ],
)
def test_a_mistake_gets_one_line_and_status_2(cli, arguments, named):
    result = cli(*arguments.split())
    assert result.returncode == 2
    assert len(result.stderr.splitlines()) == 1
    assert named in result.stderr
