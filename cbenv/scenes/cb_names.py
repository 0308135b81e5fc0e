"""The names of the Change Blindness Database's pairs, which its images and its reaction times share."""


def pair_name(scene: int, side: str) -> str:
    return f"{scene:03}_{side.upper()}"
