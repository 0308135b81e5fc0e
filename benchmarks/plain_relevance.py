"""The relevance search in plain Python: the same rules, pruning and shortcuts, on tuples and dicts."""

from collections import defaultdict

import numpy as np

from cbenv import goal_relevance
from cbenv.core.goal_relevance import solution_distribution
from cbenv.platformer.physics import unpack
from cbenv.platformer.search import MAX_DETOUR
from cbenv.platformer.state import Situation


class PlainSearch:
    def __init__(self, situation):
        world = situation.world
        self.tiles, self.tracks = world.tiles.tolist(), world.tracks.tolist()
        self.enemies = list(zip(world.enemy_objects.tolist(), world.stompable.tolist(), strict=True))
        self.height, self.jump_speed, self.invulnerable = world.body
        self.min_x, self.goal_x, self.left = world.min_x, situation.goal_x, situation.view_left
        self.start, self.touched = tuple(unpack(situation.start)), set()

    def blocked(self, x, top, bottom):
        solid = bottom > 240
        for row in self.tiles[max(top // 16, 0) : max((bottom - 1) // 16 + 1, 0)]:
            one, other = row[x // 16], row[(x + 11) // 16]
            if one or other:
                solid = True
                self.touched.update((one, other))
        return solid

    def step(self, state, button, tick):
        x, y, vy, hurt, hits, stomped = state
        if button >= 3 and vy == 0 and y % 16 == 0 and self.blocked(x, y, y + 1):
            vy = -self.jump_speed
        else:
            vy = min(vy + 1 if button >= 3 else max(vy + 1, -2), 12)
        ahead = x + (0, -4, 4)[button % 3]
        if ahead != x and ahead >= self.min_x and not self.blocked(ahead, y - self.height, y):
            x = ahead
        last_y, y = y, y + vy
        if vy and self.blocked(x, y - self.height, y):
            y, vy = (y - 1) // 16 * 16 if vy > 0 else (y - self.height) // 16 * 16 + 16 + self.height, 0
        hurt = max(hurt - 1, 0)
        for index, (left, top) in enumerate(() if self.invulnerable else self.tracks[tick + 1]):
            if -14 < left - x < 12 and 0 < y - top < self.height + 14 and not stomped >> index & 1:
                number, stompable = self.enemies[index]
                self.touched.add(number)
                if stompable and last_y < y and last_y <= top + 6:
                    stomped, vy = stomped | 1 << index, -7
                elif not hurt:
                    hits, hurt = min(hits + 1, 7), 24
        return x, y, vy, hurt, hits, stomped

    def ticks_left(self, state):
        return max(self.goal_x - state[0] + 3, 0) // 4

    def children(self, state, tick, only_right=False):
        can_jump = state[2] == 0 or state[2] < -3
        buttons = ((5, 2) if can_jump else (2,)) if only_right else (4, 1, 3, 0, 5, 2) if can_jump else (1, 0, 2)
        return dict.fromkeys(self.step(state, button, tick) for button in buttons)

    def best_cost(self):
        straight, seen = self.ticks_left(self.start), set()
        stacks = {straight: [(self.start, 0)]}
        while stacks:
            cost = min(stacks)
            while stacks[cost]:
                state, tick = stacks[cost].pop()
                if not self.ticks_left(state):
                    return cost
                for child in self.children(state, tick):
                    ticks = tick + 1 + self.ticks_left(child)
                    if ticks - straight <= MAX_DETOUR and (child, tick) not in seen:
                        seen.add((child, tick))
                        stacks.setdefault(ticks + 720 * child[4], []).append((child, tick + 1))
            del stacks[cost]
        return None

    def cell(self, state):
        return min(max((state[1] - self.height // 2) // 8, 0), 29), min(max((state[0] + 6 - self.left) // 8, 0), 39)

    def distribution(self, slack):
        cells, best = defaultdict(float), self.best_cost()
        if best is None:
            return solution_distribution(np.zeros((30, 40)), 0)
        self.touched.clear()
        layers, edges = [{self.start: 1.0}], []
        while layers[-1]:
            tick, ways, links = len(edges), defaultdict(float), {}
            for state, count in layers[-1].items():
                remaining = self.ticks_left(state)
                spare = best + slack - tick - remaining - 720 * state[4]
                children = self.children(state, tick, spare == 0) if remaining else ()
                links[state] = [c for c in children if tick + 1 + self.ticks_left(c) + 720 * c[4] <= best + slack]
                for child in links[state]:
                    ways[child] += count
            layers.append(ways)
            edges.append(links)
        later = {}
        for ways, links in zip(layers[-2::-1], edges[::-1], strict=True):
            now = {}
            for state, children in links.items():
                here, total = self.cell(state), float(not self.ticks_left(state))
                for child in children:
                    onward, there = later[child]
                    total += onward
                    if there != here:
                        cells[there] += ways[state] * onward
                now[state] = total, here
            later = now
        total, first = later[self.start]
        grid = np.zeros((30, 40))
        grid[first] = total
        for place, count in cells.items():
            grid[place] += count
        return solution_distribution(grid, total)


def plain_relevance(observation, slack):
    situation = Situation.from_observation(observation)
    real = PlainSearch(situation)
    prior = real.distribution(slack)
    return {
        number: goal_relevance(prior, PlainSearch(situation.without(number)).distribution(slack))
        if number in real.touched
        else 0.0
        for number in situation.boxes()
    }
