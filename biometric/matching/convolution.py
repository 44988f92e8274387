"""A convolutional layer for tall kernels, computed with the FFT."""

import torch
from scipy.fft import next_fast_len
from torch import nn


class TallConv2d(nn.Conv2d):
    """Has the weights and the output of `nn.Conv2d` with no padding, stride or dilation, at less cost.

    Along the height, cross-correlation is a product of spectra: Y[f] = X[f] conj(W[f]).
    At each frequency f, one matrix product then sums over the channels and the kernel's width.
    """

    def forward(self, images: torch.Tensor) -> torch.Tensor:
        """From (examples, channels, height, width) to (examples, filters, rows, columns)."""
        examples, _, height, width = images.shape
        kernel_height, kernel_width = self.kernel_size
        rows, columns = height - kernel_height + 1, width - kernel_width + 1
        points = next_fast_len(height, real=True)
        # (frequencies, examples × columns, channels × kernel width)
        patches = torch.fft.rfft(images.permute(2, 0, 3, 1), points, 0).unfold(2, kernel_width, 1)
        patches = patches.flatten(3).flatten(1, 2)
        # (frequencies, channels × kernel width, filters)
        kernels = torch.fft.rfft(self.weight.permute(2, 1, 3, 0), points, 0).flatten(1, 2)
        products = patches.contiguous() @ kernels.conj().contiguous()
        # Only later rows wrap around.
        output: torch.Tensor = torch.fft.irfft(products, points, 0)[:rows]
        if self.bias is not None:
            output = output + self.bias
        return torch.unflatten(output, 1, (examples, columns)).permute(1, 3, 0, 2)
