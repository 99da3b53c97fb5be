"""Where training runs: a GPU if there is one, and several processes if torchrun started them."""

import os
import sys
from collections.abc import Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager
from dataclasses import dataclass

import torch
from torch import Tensor, distributed


@dataclass(frozen=True)
class Hardware:
    device: torch.device
    bfloat16: bool
    """Whether the hardware computes in it. Emulated, it is many times slower than float32."""
    rank: int = 0
    processes: int = 1

    @property
    def leads(self) -> bool:
        """Only the first process writes files and shows progress."""
        return self.rank == 0

    def autocast(self) -> AbstractContextManager[object]:
        return torch.autocast(self.device.type, torch.bfloat16, enabled=self.bfloat16)

    def average(self, tensors: Sequence[Tensor]) -> None:
        """Replace each tensor by its mean over the processes, in one exchange."""
        if self.processes == 1:
            return
        flat = torch.cat([tensor.flatten() for tensor in tensors])
        distributed.all_reduce(flat)
        for tensor, total in zip(tensors, flat.split([t.numel() for t in tensors]), strict=True):
            tensor.copy_(total.view(tensor.shape) / self.processes)

    def agrees(self, number: int) -> bool:
        """Whether every process has the same number."""
        if self.processes == 1:
            return True
        extremes = torch.tensor([number, -number], device=self.device)
        distributed.all_reduce(extremes, distributed.ReduceOp.MAX)
        return bool(extremes.sum() == 0)


def is_first_process() -> bool:
    return os.environ.get("RANK", "0") == "0"


def say(line: str) -> None:
    """Tell the user, once however many processes there are."""
    if is_first_process():
        print(line, file=sys.stderr)


@contextmanager
def open_machine() -> Iterator[Hardware]:
    if torch.cuda.is_available():
        device = torch.device("cuda", int(os.environ.get("LOCAL_RANK", 0)))
        torch.cuda.set_device(device)
        bfloat16 = torch.cuda.is_bf16_supported(including_emulation=False)
    else:
        device = torch.device("cpu")
        bfloat16 = torch.cpu._is_avx512_bf16_supported()
    if int(os.environ.get("WORLD_SIZE", 1)) == 1:
        yield Hardware(device, bfloat16)
        return
    distributed.init_process_group("nccl" if device.type == "cuda" else "gloo")
    try:
        yield Hardware(device, bfloat16, distributed.get_rank(), distributed.get_world_size())
    finally:
        distributed.destroy_process_group()
