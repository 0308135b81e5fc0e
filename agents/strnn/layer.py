"""The st-RNN as a torch layer, for networks that learn on real-valued images."""

from cbenv.core import InputError, arguments, needs_extra

with needs_extra("train"):
    import torch
    from torch import Tensor, nn
    from torch.nn.functional import conv2d

_EXCITATORY_TO_INHIBITORY = 4
_FIRST_SELF_EXCITATION = 0.7
_FIRST_RECURRENCE = 0.2


class StRNNLayer(nn.Module):
    """A topographic RNN of excitatory and inhibitory units (Sawant et al. 2022, eqs. 1-3).

        r[t] = relu(tanh(r[t-1] W + x[t] U + g[t] Ug))        o[t] = sigmoid(r[t] V + b)

    U, W, V and Ug are named `input`, `recurrent`, `output` and `inhibition`. Each is a fixed sign times a learned
    magnitude. Each pixel has `units` units, of which the last fifth are inhibitory. They read that pixel, and the units
    in a square of `field` pixels around it. The global inhibition `g` is each rectified channel's mean over the image.

    The paper's module has 64 pixels, each with weights of its own. Here all pixels share theirs, so any size fits.
    """

    signs: Tensor

    def __init__(self, in_channels: int, out_channels: int, units: int = 20, field: int = 3):
        super().__init__()
        self.in_channels = arguments.whole("in_channels", in_channels, 1)
        self.out_channels = arguments.whole("out_channels", out_channels, 1)
        self.units = arguments.whole("units", units, _EXCITATORY_TO_INHIBITORY + 1)
        if arguments.whole("field", field, 1) % 2 == 0:
            raise InputError(f"field must be odd, so that it has a middle, not {field}")

        self.excitatory = units - units // (_EXCITATORY_TO_INHIBITORY + 1)
        is_excitatory = torch.arange(units)[:, None, None] < self.excitatory
        self.register_buffer("signs", 2.0 * is_excitatory - 1)

        # At first, inhibition cancels an even image, and a unit holds some of its own activity.
        inputs = _few_strong(units, in_channels, 1)
        recurrent = _FIRST_RECURRENCE * _few_strong(units, units, field)
        recurrent[..., field // 2, field // 2].diagonal()[: self.excitatory] += _FIRST_SELF_EXCITATION
        self.free = nn.ParameterDict()
        self.free["input"] = inputs
        self.free["recurrent"] = recurrent
        self.free["output"] = _few_strong(out_channels, units, 1)
        self.free["inhibition"] = inputs.clone()
        self.bias = nn.Parameter(torch.zeros(out_channels))

    def weights(self) -> dict[str, Tensor]:
        """Return each set of signed weights, as (targets, sources, rows, columns). A source has one sign (eq. 1)."""
        signs = {"input": 1, "recurrent": self.signs, "output": self.signs, "inhibition": -1}
        return {name: signs[name] * free.abs() for name, free in self.free.items()}

    def forward(self, images: Tensor, state: Tensor | None = None) -> tuple[Tensor, Tensor]:
        """Take one frame of (batch, in_channels, height, width), and the last state or None for rest.

        Return the output, from 0 to 1, and the next state. Those have `out_channels` and `units` channels.
        """
        if images.ndim != 4 or images.shape[1] != self.in_channels:
            raise InputError(f"images must be (batch, {self.in_channels}, height, width), not {tuple(images.shape)}")
        weights = self.weights()
        whole_image = images.relu().mean((2, 3), keepdim=True)
        drive = conv2d(images, weights["input"]) + conv2d(whole_image, weights["inhibition"])
        if state is not None:
            drive = drive + conv2d(state, weights["recurrent"], padding="same")
        rates = drive.relu().tanh()
        return conv2d(rates, weights["output"], self.bias).sigmoid(), rates


def _few_strong(targets: int, sources: int, side: int) -> Tensor:
    """Draw magnitudes that sum to about 1 for each target. Even ones would make all the targets alike."""
    return torch.randn(targets, sources, side, side) ** 4 / (3 * sources * side**2)
