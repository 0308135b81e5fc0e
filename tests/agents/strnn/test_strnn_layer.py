import pytest

import cbenv

torch = pytest.importorskip("torch")
StRNNLayer = pytest.importorskip("cbenv_agents.strnn.layer").StRNNLayer


@pytest.fixture(autouse=True)
def seeded():
    torch.manual_seed(0)


def after(layer, frames):
    state = None
    for frame in frames:
        output, state = layer(frame, state)
    return output


def test_its_gradients_are_the_finite_differences_for_images_and_weights():
    layer = StRNNLayer(2, 2, units=5).double()
    names, weights = zip(*layer.named_parameters(), strict=True)
    weights = [(values.detach().abs() + 0.01).requires_grad_() for values in weights]  # Clear of the kink at 0.
    frames = torch.randn(3, 1, 2, 4, 3, dtype=torch.double, requires_grad=True)

    def run(frames, *weights):
        given = dict(zip(names, weights, strict=True))
        return after(lambda *inputs: torch.func.functional_call(layer, given, inputs), frames)

    assert torch.autograd.gradcheck(run, (frames, *weights))


@pytest.mark.parametrize("size", [(1, 1), (5, 9)])
def test_any_size_fits_and_none_is_rest(size):
    layer = StRNNLayer(3, 4)
    images = torch.randn(2, 3, *size)
    output, state = layer(images, None)
    assert output.shape == (2, 4, *size)
    assert torch.allclose(output, layer(images, torch.zeros_like(state))[0])


def test_it_learns_to_hold_an_image_through_a_blank_and_keeps_its_signs_and_wiring():
    layer = StRNNLayer(1, 1, units=10)
    optimizer = torch.optim.Adam(layer.parameters(), 0.05)
    for _ in range(150):
        images = (torch.rand(8, 1, 8, 8) < 0.3).float()
        loss = torch.nn.functional.binary_cross_entropy(after(layer, [images, 0 * images]), images)
        optimizer.zero_grad()
        loss.backward()
        optimizer.step()
    assert loss < 0.1  # With no memory, the best is 0.61.

    weights = layer.weights()
    assert weights["input"].min() >= 0 >= weights["inhibition"].max()
    for name in ("recurrent", "output"):
        assert weights[name][:, :8].min() >= 0 >= weights[name][:, 8:].max()

    image = torch.rand(1, 1, 9, 9, requires_grad=True)
    state = torch.rand(1, 10, 9, 9).mul(0.1).requires_grad_()
    _, rates = layer(image + 1, state)
    by_image, by_state = torch.autograd.grad(rates[..., 4, 4].sum(), (image, state))
    assert by_state[..., 3:6, 3:6].count_nonzero() == by_state.count_nonzero() > 0
    assert by_image[0, 0, 4, 4] > 0 > by_image[0, 0, 0, 0]  # A far pixel acts only by global inhibition.


@pytest.mark.parametrize("make", [lambda: StRNNLayer(3, 4)(torch.zeros(1, 8, 8, 3)), lambda: StRNNLayer(3, 4, field=2)])
def test_a_mistake_is_named(make):
    with pytest.raises(cbenv.InputError, match="must be"):
        make()
