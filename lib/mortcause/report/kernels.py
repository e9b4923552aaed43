"""Kernels of the running interpreter. This module imports little, so that they can start before anything else."""

import asyncio
import os
import sys
import tempfile
from collections.abc import Collection, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from queue import Empty, SimpleQueue
from typing import Any

import zmq
from ipykernel.kernelspec import get_kernel_dict
from jupyter_client.asynchronous.client import AsyncKernelClient
from jupyter_client.kernelspec import KernelSpec
from jupyter_client.manager import KernelManager

# One thread each keeps kernels from crowding one another, and keeps results the same for any number of jobs.
KERNEL_ENV = dict.fromkeys(["OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS"], "1")
# Python's default of a collection for every 700 new objects costs a third of the time of the imports.
LAUNCH = "import gc, runpy; gc.set_threshold(50_000); {}runpy.run_module('ipykernel_launcher', run_name='__main__')"
PRELOAD = "from mortcause.report.preload import preload; preload(); "


class _Client(AsyncKernelClient):
    """For a kernel that has just answered. The usual wait ends only after a fifth of a second of silence."""

    async def wait_for_ready(self, timeout: float | None = None) -> None:
        while not await self.iopub_channel.msg_ready():  # until its output is sure to arrive
            if not await self.is_alive():
                raise RuntimeError("Kernel died before replying to kernel_info")
            self.kernel_info()
            await asyncio.sleep(0.01)


class _Kernel(KernelManager):
    """One of the running interpreter, whatever is registered under the name `python3`."""

    def __init__(self, sockets: Path, folder: Path, shared: bool) -> None:
        super().__init__(connection_file=str(sockets / f"{id(self)}.json"))
        if os.name == "posix":  # sockets in a private folder, in place of network ports
            self.transport, self.ip = "ipc", str(sockets / f"{id(self):x}")
        elif self.has_trait("transport_encryption") and zmq.has("curve"):  # other users can reach a port
            self.transport_encryption = "auto"
        self.shared = shared
        self._clients: list[Any] = []
        self.client_factory = _Client if shared else AsyncKernelClient
        self.start_kernel(cwd=str(folder))

    @property
    def kernel_spec(self) -> KernelSpec:
        launch = ["-Xfrozen_modules=off", "-c", LAUNCH.format(PRELOAD if self.shared else "")]
        argv = [sys.executable, *launch, "--HistoryManager.enabled=False", "-f", "{connection_file}"]
        return KernelSpec(argv=argv, env=KERNEL_ENV, metadata=get_kernel_dict()["metadata"])

    async def _async_interrupt_kernel(self) -> None:
        """Shutting down starts with an interrupt, of which an idle kernel may complain on the terminal."""

    def client(self, **options: Any) -> Any:
        self._clients.append(client := super().client(**options))
        return client

    def disconnect(self) -> None:
        while self._clients:
            self._clients.pop().stop_channels()

    def clear(self, folder: Path) -> None:
        """Drop the last notebook's variables, count the cells from one again, and work in this folder."""
        code = f"__import__('os').chdir({str(folder)!r}); get_ipython().reset()"
        client = self.blocking_client()
        client.start_channels(iopub=False, stdin=False, hb=False, control=False)
        try:
            client.execute(code, silent=True)
            while self.is_alive():  # one that dies as it starts is reported by papermill
                with suppress(Empty):
                    client.get_shell_msg(timeout=1)
                    break
        finally:
            client.stop_channels()


class Kernels:
    """The kernels of one run, as a context that stops them.

    Starting a kernel and importing the library takes as long as a short chapter. So the chapters in `sharing`, which
    are known to leave nothing behind but their variables, take turns in the same kernels. Any other gets a new one.
    Shared kernels may be started before there is a workspace.
    """

    def __init__(self) -> None:
        self.workspace: Path = Path()
        self.sharing: Collection[str] = ()
        self._sockets = tempfile.TemporaryDirectory(prefix="mc", ignore_cleanup_errors=True)
        self._started: list[_Kernel] = []
        self._idle: SimpleQueue[_Kernel] = SimpleQueue()

    def __enter__(self) -> "Kernels":
        return self

    def __exit__(self, *error: object) -> None:
        self.kill()  # all at once, since waiting for each to end is slow
        for kernel in self._started:
            if kernel.has_kernel:
                kernel.shutdown_kernel(now=True)
        self._sockets.cleanup()

    def serving(self, workspace: Path, sharing: Collection[str]) -> "Kernels":
        self.workspace, self.sharing = workspace.resolve(), sharing
        return self

    def prepare(self, count: int) -> None:
        """Start shared kernels until there are so many. They import the library while the first chapters run."""
        for _ in range(count - sum(kernel.shared for kernel in self._started)):
            self._idle.put(self._start(shared=True))

    def kill(self) -> None:
        for kernel in self._started:
            if process := getattr(kernel.provisioner, "process", None):
                process.kill()

    def _start(self, shared: bool) -> _Kernel:
        sockets = Path(self._sockets.name)
        self._started.append(kernel := _Kernel(sockets, sockets if shared else self.workspace / "notebooks", shared))
        return kernel

    @contextmanager
    def kernel_for(self, chapter: str) -> Iterator[_Kernel]:
        try:
            kernel = self._idle.get_nowait() if chapter in self.sharing else self._start(shared=False)
        except Empty:
            kernel = self._start(shared=True)
        try:
            if kernel.shared:
                kernel.clear(self.workspace / "notebooks")
            yield kernel
        finally:
            kernel.disconnect()
            if not kernel.shared:
                kernel.shutdown_kernel()  # gently, so that files which the notebook left open are written
        if kernel.shared:
            self._idle.put(kernel)
