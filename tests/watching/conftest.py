import pytest


@pytest.fixture
def study(pair, save, tmp_path):
    """Two people on two photos of 160 x 120. On `near` they look at the middle, and on `far` at a corner."""
    rows = ["subject,stimulus,x,y,duration_ms"]
    for name, (x, y) in {"near": (82, 60), "far": (10, 10)}.items():
        save(f"study/{name}.png", pair[0])
        for subject, wait_ms in (("ann", 1000), ("007", 2000)):
            rows += [f"{subject},{name},80,62,{wait_ms}", f"{subject},{name},{x},{y},500"]
    (tmp_path / "study/gaze.csv").write_text("\n".join(rows))
    return tmp_path / "study"
