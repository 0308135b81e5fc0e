import subprocess

import imageio_ffmpeg
import numpy as np

from cbenv.human.game_recording import load_game_recording
from cbenv.human.trackers.reading import Reading


def test_a_variable_rate_videos_frames_meet_gaze_by_their_timestamps(tmp_path):
    # Ten frames 40 ms apart, and then ten 200 ms apart.
    stamps = "setpts='if(lt(N,10),N*0.04,0.4+(N-10)*0.2)/TB'"
    option = "-vsync" if imageio_ffmpeg.get_ffmpeg_version().startswith("4") else "-fps_mode"
    source = ["-f", "lavfi", "-i", "testsrc=size=64x48:rate=25", "-frames:v", "20", "-vf", stamps, option, "vfr"]
    subprocess.run([imageio_ffmpeg.get_ffmpeg_exe(), "-v", "error", *source, tmp_path / "play.mkv"], check=True)
    (tmp_path / "gaze.csv").write_text("x,y,start_ms,duration_ms\n10,10,0,400\n20,20,400,1000\n30,30,1400,1000")
    assert load_game_recording(tmp_path).gaze[:, 0].tolist() == [10] * 10 + [20] * 5 + [30] * 5


def test_samples_by_frame_take_the_reading_options(save, tmp_path):
    for number in (1, 2):
        save(f"frames/{number}.png", np.zeros((48, 64, 3), np.uint8))
    (tmp_path / "gaze.csv").write_text("world_index,norm_pos_x,norm_pos_y\n1,0.25,0.75\n1,0.75,0.75\n2,0.5,0.25")
    reading = Reading(scale=(64, 48), offset=(2, 0), columns={"frame": "world_index"})
    assert load_game_recording(tmp_path, reading).gaze.tolist() == [[30, 12], [30, 36]]
