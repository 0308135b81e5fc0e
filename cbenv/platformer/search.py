"""Searches over the player's states: one best path, and exact counts of all good ones.

A path's cost is its ticks plus `DAMAGE_TICKS` for each hit, which orders paths as the score does (eq. 20). A search
keeps its nodes in arrays of a fixed capacity, and is run again with larger ones if they fill up.
"""

import numpy as np

from ..core import Array
from ..core.kernels import empty, inlined, inner_kernel, kernel, larger, smaller, zeros
from .physics import (
    DAMAGE_TICKS,
    JUMP,
    JUMP_LEFT,
    JUMP_RIGHT,
    LEFT,
    MOST_HITS,
    NONE,
    PLAYER_WIDTH,
    RELEASED_RISE,
    RIGHT,
    VIEW,
    WALK,
    World,
    step,
    unpack,
)

MAX_DETOUR = 48
"""A search gives up on paths that lose more ticks than this against running straight to the goal."""
NO_PATH = -1
CELL = 8

_GRID_ROWS = VIEW[1] // CELL
_GRID_COLUMNS = VIEW[0] // CELL
_LAST_IS_TRIED_FIRST = (JUMP_LEFT, LEFT, JUMP, NONE, JUMP_RIGHT, RIGHT)
_BUTTONS = 6
_FULL = -2


@inlined
def ticks_to(goal_x: int, word: int) -> int:
    """Return the fewest ticks in which the goal can be reached."""
    distance = goal_x - unpack(word).x
    return larger(distance + WALK - 1, 0) // WALK


@inlined
def _is_redundant(button: int, word: int) -> bool:
    """Return whether a button holds jump to no effect, as it does unless the player stands or rises fast."""
    vy = unpack(word).vy
    return button >= JUMP and vy != 0 and vy + 1 >= RELEASED_RISE


@inlined
def _hash(word: int) -> int:
    return word * 0x2545F4914F6CDD1D >> 36


@inner_kernel()
def best_path(start: int, world: World, goal_x: int, touched: Array) -> tuple[int, Array]:
    """Return the lowest cost, and buttons that have it. With no path: `NO_PATH`, and the buttons that get furthest."""
    capacity = 512
    while True:
        cost, buttons = _a_star(start, world, goal_x, touched, capacity)
        if cost != _FULL:
            return cost, buttons
        capacity *= 8


@inner_kernel()
def _a_star(
    start: int,
    world: World,
    goal_x: int,
    touched: Array,
    capacity: int,
) -> tuple[int, Array]:
    """Search with A*. Costs are small integers, so the queue is a stack for each. In a stack, right comes first."""
    words = empty(capacity, np.int64)
    ticks = empty(capacity, np.int32)
    parents = empty(capacity, np.int32)
    pressed = empty(capacity, np.uint8)
    under = empty(capacity, np.int32)  # The next node down in a node's stack.
    tops = np.full((MOST_HITS + 1) * (MAX_DETOUR + 1), -1, np.int32)
    table = np.full(2 * capacity, -1, np.int32)  # A hash table of the nodes.
    mask = len(table) - 1

    words[0] = start
    ticks[0] = 0
    under[0] = -1
    tops[0] = 0
    count = 1
    stack = 0
    furthest = 0
    cost = NO_PATH
    straight = ticks_to(goal_x, start)
    while stack < len(tops):
        node = tops[stack]
        if node < 0:
            stack += 1
            continue
        tops[stack] = under[node]
        word = words[node]
        tick = np.int64(ticks[node])
        remaining = ticks_to(goal_x, word)
        if remaining < ticks_to(goal_x, words[furthest]):
            furthest = node
        if remaining == 0:
            cost = tick + DAMAGE_TICKS * unpack(word).hits
            break
        if count + _BUTTONS > capacity:
            return _FULL, empty(0, np.uint8)

        for button in _LAST_IS_TRIED_FIRST:
            if _is_redundant(button, word):
                continue
            child = step(word, np.int64(button), tick, world, touched)
            detour = tick + 1 + ticks_to(goal_x, child) - straight
            if detour > MAX_DETOUR:
                continue
            slot = _hash(child + (tick << 9)) & mask
            while table[slot] >= 0 and (words[table[slot]] != child or ticks[table[slot]] != tick + 1):
                slot = slot + 1 & mask
            if table[slot] < 0:
                table[slot] = count
                words[count] = child
                ticks[count] = tick + 1
                parents[count] = node
                pressed[count] = button
                home = unpack(child).hits * (MAX_DETOUR + 1) + detour
                under[count] = tops[home]
                tops[home] = count
                count += 1

    buttons = empty(ticks[furthest], np.uint8)
    while furthest:
        buttons[ticks[furthest] - 1] = pressed[furthest]
        furthest = parents[furthest]
    return cost, buttons


@kernel()
def count_solutions(
    start: int,
    world: World,
    goal_x: int,
    left: int,
    slack: int,
) -> tuple[float, Array, Array]:
    """Count the trajectories that reach the goal within `slack` of the lowest cost, where they go, and what they meet.

    Each cell of a grid over the view, from x = `left`, gets the number of times that the player's middle enters it.
    Counts are floats: exact up to 2^53, and to 15 digits beyond.
    """
    highest = np.int64(world.tiles.max())
    for number in world.enemy_objects:
        highest = larger(highest, number)
    touched = zeros(highest + 1, np.bool_)
    cells = zeros((_GRID_ROWS, _GRID_COLUMNS), np.float64)
    best, _ = best_path(start, world, goal_x, touched)
    if best == NO_PATH:
        return 0.0, cells, touched

    touched[:] = False  # A* also tries moves that lead nowhere good enough, and what those meet does not matter.
    bound = best + slack
    capacity = 1 << 14
    if bound % DAMAGE_TICKS != ticks_to(goal_x, start):
        capacity *= 8  # Spare time multiplies the states.
    while True:
        total = _count(start, world, goal_x, bound, left, cells.reshape(-1), touched, capacity)
        if total != _FULL:
            return total, cells, touched
        capacity *= 4


@inlined
def _cell(word: int, height: int, left: int) -> int:
    """Return the flat index of the cell that holds the player's middle."""
    player = unpack(word)
    column = (player.x + PLAYER_WIDTH // 2 - left) // CELL
    row = (player.y - height // 2) // CELL
    column = smaller(larger(column, 0), _GRID_COLUMNS - 1)
    row = smaller(larger(row, 0), _GRID_ROWS - 1)
    return row * _GRID_COLUMNS + column


@inner_kernel()
def _count(
    start: int,
    world: World,
    goal_x: int,
    bound: int,
    left: int,
    cells: Array,
    touched: Array,
    capacity: int,
) -> float:
    """Count the ways into each state forward, tick by tick, and the ways out backward over the same edges."""
    words = empty(capacity, np.int64)
    ways_in = empty(capacity, np.float64)
    ways_out = empty(capacity, np.float64)
    first_edge = empty(capacity + 1, np.int32)
    children = empty(_BUTTONS * capacity, np.int32)  # Where each edge leads.
    table = np.full(capacity // 8, -1, np.int32)  # A hash table of the next tick's nodes.
    mask = len(table) - 1

    words[0] = start
    ways_in[0] = 1
    count = 1
    edges = 0
    tick = 0
    next_layer = 1
    node = 0
    while node < count:
        if node == next_layer:
            tick += 1
            next_layer = count
        if count + _BUTTONS > capacity or 2 * (count - next_layer) > len(table):
            return _FULL
        word = words[node]
        first_edge[node] = edges
        remaining = ticks_to(goal_x, word)
        ways_out[node] = 0 if remaining else 1
        spare = bound - tick - remaining - DAMAGE_TICKS * unpack(word).hits
        # With no time to spare, only the two buttons that go right can be part of a solution.
        first = NONE if spare else RIGHT
        stride = 1 if spare else JUMP
        end = _BUTTONS if remaining else 0

        for button in range(first, end, stride):
            if _is_redundant(button, word):
                break
            child = step(word, button, tick, world, touched)
            ticks = tick + 1 + ticks_to(goal_x, child)
            if ticks + DAMAGE_TICKS * unpack(child).hits > bound or ticks >= len(world.tracks):
                continue
            # Entries from earlier ticks count as empty, so the table never needs clearing.
            slot = _hash(child) & mask
            while table[slot] >= next_layer and words[table[slot]] != child:
                slot = slot + 1 & mask
            if table[slot] < next_layer:
                table[slot] = count
                words[count] = child
                ways_in[count] = 0
                count += 1
            target = table[slot]
            is_new = True
            for edge in range(first_edge[node], edges):  # Two buttons with one effect are one trajectory.
                is_new &= children[edge] != target
            if is_new:
                children[edges] = target
                ways_in[target] += ways_in[node]
                edges += 1
        node += 1
    first_edge[count] = edges

    places = empty(count, np.int32)
    for node in range(count - 1, -1, -1):
        places[node] = _cell(words[node], world.body.height, left)
        for edge in range(first_edge[node], first_edge[node + 1]):
            child = children[edge]
            ways_out[node] += ways_out[child]
            if places[child] != places[node]:
                cells[places[child]] += ways_in[node] * ways_out[child]
    cells[places[0]] += ways_out[0]
    return ways_out[0]


@kernel()
def furthest_x(start: int, world: World, goal_x: int, touched: Array) -> int:
    """Return how far the player can get through a world with no enemies, given any amount of time."""
    seen = {start}
    stack = [start]
    furthest = unpack(start).x
    while stack and furthest < goal_x:
        word = stack.pop()
        for button in _LAST_IS_TRIED_FIRST:
            child = step(word, button, 0, world, touched)
            if child not in seen:
                seen.add(child)
                stack.append(child)
                furthest = larger(furthest, unpack(child).x)
    return furthest
