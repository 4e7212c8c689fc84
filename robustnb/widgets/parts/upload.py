"""A button that brings a file from the browser into memory."""

from collections.abc import Callable
from typing import Any

import traitlets

from robustnb.errors import InputError
from robustnb.widgets.parts.browser import BrowserPart, asset
from robustnb.widgets.parts.notice import Notice

MOST_BYTES = 200 * 10**6


class Upload(BrowserPart):
    """Calls ``on_file(name, content)``. The name is only ever shown, never opened."""

    _esm = asset("upload.js")
    most_bytes = traitlets.Int(MOST_BYTES).tag(sync=True)
    noun = traitlets.Unicode().tag(sync=True)

    def __init__(
        self, notice: Notice, on_file: Callable[[str, bytes], None], noun: str, if_too_large: str
    ) -> None:
        super().__init__(noun=noun)
        self._on_file, self._remedy = on_file, if_too_large
        self._received = bytearray()
        receive = notice.guard(self._receive)
        self.on_msg(lambda _widget, message, buffers: receive(message, buffers))

    def _receive(self, message: dict[str, Any], buffers: list[memoryview]) -> None:
        name, size = str(message["name"]), int(message["size"])
        if message["offset"] == 0:
            self._received = bytearray()
        piece = buffers[0] if buffers else b""
        self._received += piece
        if size <= MOST_BYTES and len(piece) and len(self._received) < size:
            self.send({"next": len(self._received)})
            return
        content, self._received = bytes(self._received), bytearray()
        self.send({"next": None})
        if size > MOST_BYTES:
            raise InputError(
                f"'{name}' has {size / 1e6:,.0f} MB, and an upload may have {MOST_BYTES // 10**6} "
                f"MB. {self._remedy}"
            )
        if len(content) != size:
            raise InputError(f"Only a part of '{name}' arrived. Upload it again.")
        self._on_file(name, content)
