"""Searches over the player's states: one best path, and exact counts of all good ones.

A path's cost is its ticks plus `DAMAGE_TICKS` for each hit, which orders paths as the score does (eq. 20).
"""

import numpy as np

from ..core.kernels import inner_kernel, kernel
from ..core.lanes import larger, smaller
from ..core.memory import empty, zeros
from .physics import (
    DAMAGE_TICKS,
    JUMP,
    JUMP_LEFT,
    JUMP_RIGHT,
    LEFT,
    NONE,
    PLAYER_WIDTH,
    RELEASED_RISE,
    RIGHT,
    VIEW,
    WALK,
    World,
    fields,
    step,
)

MAX_DETOUR = 48
"""A search gives up on paths that lose more ticks than this against running straight to the goal."""
NO_PATH = -1
CELL = 8

_LAST_IS_TRIED_FIRST = (JUMP_LEFT, LEFT, JUMP, NONE, JUMP_RIGHT, RIGHT)
_MOST_HITS = 7
_FULL = -2


@kernel(inline="always")
def ticks_to(goal_x: int, word: int) -> int:
    """The fewest ticks in which the goal can be reached."""
    return larger(goal_x - fields(word)[0] + WALK - 1, 0) // WALK


@kernel(inline="always")
def _is_redundant(button: int, word: int) -> bool:
    """Holding jump does nothing unless the player is standing or rising fast."""
    vy = fields(word)[2]
    return button >= JUMP and vy != 0 and vy + 1 >= RELEASED_RISE


@kernel(inline="always")
def _slot(word: int, tick: int, mask: int) -> int:
    return (word + (tick << 9)) * 0x2545F4914F6CDD1D >> 36 & mask


@inner_kernel()
def best_path(start: int, world: World, goal_x: int, touched: np.ndarray) -> tuple[int, np.ndarray]:
    """The lowest cost, and buttons that have it. With no path: `NO_PATH`, and the buttons that get furthest."""
    capacity = 512
    while True:
        cost, buttons = _a_star(start, world, goal_x, touched, capacity)
        if cost != _FULL:
            return cost, buttons
        capacity *= 8


@inner_kernel()
def _a_star(start: int, world: World, goal_x: int, touched: np.ndarray, capacity: int) -> tuple[int, np.ndarray]:
    """Costs are small integers, so the queue is a stack for each. Within a stack, walking right comes first."""
    words, table = empty(capacity, np.int64), np.full(2 * capacity, -1, np.int32)
    ticks, parents = empty(capacity, np.int32), empty(capacity, np.int32)
    under, pressed = empty(capacity, np.int32), empty(capacity, np.uint8)
    tops = np.full((_MOST_HITS + 1) * (MAX_DETOUR + 1), -1, np.int32)
    straight = ticks_to(goal_x, start)
    words[0], ticks[0], under[0], tops[0] = start, 0, -1, 0
    count, stack, furthest, cost = 1, 0, 0, NO_PATH
    while stack < len(tops):
        node = tops[stack]
        if node < 0:
            stack += 1
            continue
        tops[stack], word, tick = under[node], words[node], np.int64(ticks[node])
        if ticks_to(goal_x, word) < ticks_to(goal_x, words[furthest]):
            furthest = node
        if ticks_to(goal_x, word) == 0:
            cost = tick + DAMAGE_TICKS * fields(word)[4]
            break
        if count + len(_LAST_IS_TRIED_FIRST) > capacity:
            return _FULL, empty(0, np.uint8)
        for button in _LAST_IS_TRIED_FIRST:
            if _is_redundant(button, word):
                continue
            child = step(word, np.int64(button), np.int64(tick), world, touched)
            detour = tick + 1 + ticks_to(goal_x, child) - straight
            if detour > MAX_DETOUR:
                continue
            slot = _slot(child, tick, len(table) - 1)
            while table[slot] >= 0 and (words[table[slot]] != child or ticks[table[slot]] != tick + 1):
                slot = (slot + 1) & (len(table) - 1)
            if table[slot] < 0:
                home = fields(child)[4] * (MAX_DETOUR + 1) + detour
                words[count], ticks[count], parents[count], pressed[count] = child, tick + 1, node, button
                table[slot], under[count], tops[home] = count, tops[home], count
                count += 1
    buttons = empty(ticks[furthest], np.uint8)
    for index in range(len(buttons) - 1, -1, -1):
        buttons[index], furthest = pressed[furthest], parents[furthest]
    return cost, buttons


@kernel()
def count_solutions(
    start: int, world: World, goal_x: int, slack: int, left: int
) -> tuple[float, np.ndarray, np.ndarray]:
    """How many trajectories reach the goal within `slack` of the lowest cost, where they go, and what they meet.

    Each cell of a grid over the view, from x = `left`, gets the number of times that the player's middle enters it.
    Counts are floats: exact up to 2^53, and to 15 digits beyond.
    """
    highest = np.int64(world.tiles.max())
    for number in world.enemy_objects:
        highest = larger(highest, number)
    cells, touched = zeros((VIEW[1] // CELL, VIEW[0] // CELL), np.float64), zeros(highest + 1, np.bool_)
    best, _ = best_path(start, world, goal_x, touched)
    if best == NO_PATH:
        return 0.0, cells, touched
    touched[:] = False  # A* also tries moves that lead nowhere good enough, and what those meet does not matter.
    bound = best + slack
    capacity = 1 << 14 if bound % DAMAGE_TICKS == ticks_to(goal_x, start) else 1 << 17  # Spare time multiplies states.
    while True:
        total = _count(start, world, goal_x, bound, left, cells, touched, capacity)
        if total != _FULL:
            return total, cells, touched
        capacity *= 4


@kernel(inline="always")
def _cell(word: int, height: int, left: int, rows: int, columns: int) -> int:
    x, y = fields(word)[:2]
    column, row = (x + PLAYER_WIDTH // 2 - left) // CELL, (y - height // 2) // CELL
    return smaller(larger(row, 0), rows - 1) * columns + smaller(larger(column, 0), columns - 1)


@inner_kernel()
def _count(
    start: int, world: World, goal_x: int, bound: int, left: int, cells: np.ndarray, touched: np.ndarray, capacity: int
) -> float:
    """Forward, tick by tick, merging equal states; then backward over the same edges."""
    words, ways_in, ways_out = empty(capacity, np.int64), empty(capacity, np.float64), empty(capacity, np.float64)
    first_edge, children = empty(capacity + 1, np.int32), empty(6 * capacity, np.int32)
    table = np.full(capacity // 8, -1, np.int32)
    words[0], ways_in[0] = start, 1
    count, edges, tick, next_layer = 1, 0, 0, 1
    node = 0
    while node < count:
        if node == next_layer:
            tick, next_layer = tick + 1, count
        if count + 6 > capacity or 2 * (count - next_layer) > len(table):
            return _FULL
        word, first_edge[node] = words[node], edges
        remaining = ticks_to(goal_x, word)
        spare = bound - tick - remaining - DAMAGE_TICKS * fields(word)[4]
        ways_out[node] = remaining == 0
        # With no time to spare, only the two buttons that go right can be part of a solution.
        for button in range(RIGHT if spare == 0 else NONE, 6 if remaining else 0, 3 if spare == 0 else 1):
            if _is_redundant(button, word):
                break
            child = step(word, button, tick, world, touched)
            ticks = tick + 1 + ticks_to(goal_x, child)
            if ticks + DAMAGE_TICKS * fields(child)[4] > bound or ticks >= len(world.tracks):
                continue
            # Entries from earlier ticks count as empty, so the table never needs clearing.
            slot = _slot(child, 0, len(table) - 1)
            while table[slot] >= next_layer and words[table[slot]] != child:
                slot = (slot + 1) & (len(table) - 1)
            if table[slot] < next_layer:
                table[slot], words[count], ways_in[count] = count, child, 0
                count += 1
            is_new = True
            for edge in range(first_edge[node], edges):  # Two buttons with one effect are one trajectory.
                is_new &= children[edge] != table[slot]
            if is_new:
                children[edges] = table[slot]
                ways_in[table[slot]] += ways_in[node]
                edges += 1
        node += 1
    first_edge[count] = edges

    (rows, columns), height, flat = cells.shape, world.body.height, cells.reshape(-1)
    places = empty(count, np.int32)
    for node in range(count - 1, -1, -1):
        places[node] = _cell(words[node], height, left, rows, columns)
        for edge in range(first_edge[node], first_edge[node + 1]):
            child = children[edge]
            ways_out[node] += ways_out[child]
            if places[child] != places[node]:
                flat[places[child]] += ways_in[node] * ways_out[child]
    flat[places[0]] += ways_out[0]
    return ways_out[0]


@kernel()
def furthest_x(start: int, world: World, goal_x: int, touched: np.ndarray) -> int:
    """How far the player can get through a world with no enemies, given any amount of time."""
    seen, stack, furthest = {start}, [start], fields(start)[0]
    while stack and furthest < goal_x:
        word = stack.pop()
        for button in _LAST_IS_TRIED_FIRST:
            child = step(word, button, 0, world, touched)
            if child not in seen:
                seen.add(child)
                stack.append(child)
                furthest = larger(furthest, fields(child)[0])
    return furthest
