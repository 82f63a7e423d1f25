"""The paper's method for its heat problem, in PyTorch with float64."""
import time

import numpy as np
import torch

from common import NU, relative_error, serve, source, wave

torch.set_default_dtype(torch.float64)

ACTIVATIONS = {"tanh": torch.tanh, "sine": torch.sin}
ADAM_STEPS = 100
# L-BFGS iterations between looks at the error, which are not timed.
STRIDE = 25


class Network(torch.nn.Module):
    """One of hlconc's networks, with its weights."""

    def __init__(self, inputs, layers, outputs, weights):
        super().__init__()
        low, high = torch.tensor([[i["low"], i["high"]] for i in inputs],
                                 dtype=torch.float64).T
        self.centre, self.stretch = (low + high) / 2, 2 / (high - low)
        self.scale = outputs[0]["scale"]
        self.activations = [ACTIVATIONS[i["activation"]] for i in layers]
        widths = [i["width"] for i in layers]
        self.hidden = torch.nn.ModuleList(
            map(torch.nn.Linear, [len(inputs)] + widths, widths))
        self.output = torch.nn.Linear(sum(widths), 1)
        torch.nn.utils.vector_to_parameters(
            torch.tensor(weights, dtype=torch.float64), self.parameters())

    def forward(self, points):
        nodes = [(points - self.centre) * self.stretch]
        for activation, layer in zip(self.activations, self.hidden):
            nodes.append(activation(layer(nodes[-1])))
        return self.scale * self.output(torch.cat(nodes[1:], 1))[:, 0]


def slopes(values, points):
    return torch.autograd.grad(values.sum(), points, create_graph=True)[0].T


def objective(model, sites):
    """Sites are (x, t) columns: the interior, the start and the two ends."""
    inner = torch.tensor(np.array(sites[0]).T.copy(), requires_grad=True)
    f = torch.tensor(source(*np.array(sites[0])))
    x, t = np.hstack(sites[1:])
    edges = torch.tensor(np.column_stack([x, t]))
    given = torch.tensor(wave(x) * wave(t))
    counts = [len(site[0]) for site in sites[1:]]
    weights = list(model.parameters())

    def closure():
        model.zero_grad()
        u_x, u_t = slopes(model(inner), inner)
        residual = u_t - NU * slopes(u_x, inner)[0] - f
        squares = (model(edges) - given).square().split(counts)
        start, left, right = map(torch.mean, squares)
        loss = (0.8 * residual.square().mean() + 0.9 * start
                + 0.9 * (left + right).sqrt())
        loss.backward(inputs=weights)
        return loss
    return closure


def version():
    return "PyTorch " + torch.__version__


def gradient(network, sites, repeats):
    """The median time of a loss and gradient, with their values."""
    model = Network(**network)
    closure = objective(model, sites)
    loss, times = closure().item(), []
    for _ in range(repeats):
        began = time.perf_counter()
        closure()
        times.append(time.perf_counter() - began)
    slope = torch.cat([p.grad.flatten() for p in model.parameters()])
    return {"seconds": np.median(times), "loss": loss,
            "gradient": slope.tolist()}


def train(network, sites, grid, target, limit):
    """Adam, then L-BFGS, until the error is met or `limit` seconds pass."""
    model = Network(**network)
    closure = objective(model, sites)
    points = torch.tensor([[x, t] for t in grid["t"] for x in grid["x"]])
    adam = torch.optim.Adam(model.parameters(), lr=1e-3)
    lbfgs = torch.optim.LBFGS(
        model.parameters(), max_iter=STRIDE, max_eval=25 * STRIDE,
        history_size=50, tolerance_grad=0, tolerance_change=0,
        line_search_fn="strong_wolfe")
    began = time.perf_counter()
    for _ in range(ADAM_STEPS):
        adam.step(closure)
    seconds, iterations = time.perf_counter() - began, 0
    while True:
        began = time.perf_counter()
        lbfgs.step(closure)
        seconds += time.perf_counter() - began
        iterations += STRIDE
        with torch.no_grad():
            error = relative_error(model(points).numpy(), grid["truth"])
        if error <= target or seconds >= limit:
            return {"seconds": seconds, "error": error,
                    "setting": f"{iterations} iterations"}


def evaluate(networks, count):
    """The time for `count` points, in slices that stay in the cache."""
    models = [Network(**network) for network in networks]
    units = 2 * torch.rand(count // len(models), 2) - 1
    blocks = [model.centre + units / model.stretch for model in models]
    began = time.perf_counter()
    with torch.no_grad():
        for model, points in zip(models, blocks):
            torch.cat([model(part) for part in points.split(1024)])
    return time.perf_counter() - began


if __name__ == "__main__":
    serve(version, gradient, train, evaluate)
