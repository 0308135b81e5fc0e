"""A change to the SPRT that shows why its saccades differ from people's."""

from cbenv_agents.sprt.saccade_bias import human_bias
from cbenv_agents.sprt.searcher import SPRTSearcher, soft_weights


class LateBias(SPRTSearcher):
    """The bias multiplies the softmax's weights, and not its input.

    Before the softmax, which is a cubic, the bias is cubed where evidence is positive, and a bias of 0 forbids nothing.
    """

    def _weights(self, gaze):
        bias = human_bias().from_gaze(self._display, self._grid, gaze, self._heading)
        return bias * soft_weights(self.evidence.map / self.parameters.temperature)
