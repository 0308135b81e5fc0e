"""A layer and the learning rules in plain NumPy, on dense matrices. The tests and the benchmark compare with these."""

import numpy as np


class PlainSynapses:
    def __init__(self, synapses):
        self.total, self.first = synapses.total, synapses.first_weights[:, None].astype(float)
        self.mask = np.zeros(synapses.shape, bool)
        self.mask[synapses.targets, synapses.sources] = True
        self.weights, self.long_term, self.lifetime = (np.zeros(synapses.shape) for _ in range(3))
        for name in ("weights", "long_term", "lifetime"):
            getattr(self, name)[self.mask] = getattr(synapses, name)

    def normalised(self, weights):
        weights = weights.clip(0)
        return weights * self.total / np.maximum(weights.sum(axis=1, keepdims=True), self.total)


def step(feedforward, lateral, feedback, noise, inhibition, thresholds, highest):
    """Gives the activity, the inhibition and the new thresholds."""
    drive = feedforward + lateral + feedback * feedforward**2 + noise
    activity, inhibited = np.zeros(len(drive)), np.zeros(len(drive))
    for neuron in np.argsort(-drive, kind="stable"):
        inhibited[neuron] = inhibition[neuron] @ activity
        rate = min(drive[neuron] / (1 + inhibited[neuron]), 1)
        activity[neuron] = rate if rate >= thresholds[neuron] else 0
    follows = (activity > 0) & (feedforward > 0.04) & (inhibited < 0.2)
    followed = (0.1 * feedforward + 0.9 * thresholds).clip(0.04, highest)
    return activity, inhibited.clip(0, 1), np.where(follows, followed, thresholds)


def conflict(rule, links, inputs, outputs, inhibited):
    strong = (links.weights > links.weights.max(axis=1, keepdims=True) / 2) & (links.weights > 4 * links.first)
    spread = np.where(strong.any(axis=1) & rule.spreading, (strong * inputs).max(axis=1), 1)
    inhibited = inhibited * rule.unlearning
    change = rule.rate * links.mask * np.outer(outputs * ((1 - inhibited) * spread - inhibited), inputs)
    links.lifetime += change
    short, long = (links.weights + change).clip(0), links.long_term
    if rule.timescales:
        has, deserves = (w / (w.sum(axis=1, keepdims=True) + 1e-12) for w in (long, links.lifetime.clip(0)))
        toward = np.sign(short - long) * (deserves - has) / (deserves + has + 1e-12)
        smoothing = 1 - (1 - rule.long_smoothing) * (1 + toward)
        long = (1 - smoothing) * short + smoothing * long
        short = (1 - rule.short_smoothing) * short + rule.short_smoothing * long
    active = outputs[:, None] > 0
    links.weights = np.where(active, links.normalised(short), links.weights)
    links.long_term = np.where(active, links.normalised(long), links.long_term)


def hebbian(rule, links, inputs, outputs, inhibited):
    links.weights = links.normalised(links.weights + rule.rate * links.mask * np.outer(outputs, inputs))


def generalized_hebbian(rule, links, inputs, outputs, inhibited):
    explained = np.cumsum(links.weights * outputs[:, None], axis=0)
    links.weights = (links.weights + rule.rate * links.mask * outputs[:, None] * (inputs - explained)).clip(0)


def bcm(rule, links, inputs, outputs, inhibited):
    theta = getattr(links, "theta", rule.first_threshold)
    links.weights = (links.weights + rule.rate * links.mask * np.outer(outputs * (outputs - theta), inputs)).clip(0)
    links.theta = (1 - rule.smoothing) * theta + rule.smoothing * outputs**2


def learn_inhibition(links, activity, inhibited):
    links.lifetime += np.outer(activity * (1 - inhibited), activity) * links.weights
    links.weights = links.total * links.lifetime / links.lifetime.sum(axis=1, keepdims=True)
